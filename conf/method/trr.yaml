# @package _global_
# Thresholded ridge regression, solved exactly.
defaults:
  - override /regularizer: frobenius
  - override /solver: exact
  - override /affinity: topq

k: 1
