# @package _global_
# Kronecker thresholded ridge regression.
defaults:
  - override /regularizer: frobenius
  - override /solver: auto
  - override /affinity: topq
