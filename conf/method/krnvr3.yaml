# @package _global_
# 2DPCA, then KrTRR.
defaults:
  - override /features: 2dpca
  - override /regularizer: frobenius
  - override /solver: auto
  - override /affinity: topq
