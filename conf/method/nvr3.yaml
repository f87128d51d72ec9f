# @package _global_
# Variance-regularised ridge regression (Peng, Kang and Cheng).
defaults:
  - override /features: 2dpca
  - override /regularizer: frobenius
  - override /solver: nvr3
  - override /affinity: topq

k: 1
