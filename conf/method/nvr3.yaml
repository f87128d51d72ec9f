# @package _global_
# Variance-regularised ridge regression, rebuilt from its published description.
defaults:
  - override /features: 2dpca
  - override /regularizer: frobenius
  - override /solver: nvr3
  - override /affinity: topq

k: 1
