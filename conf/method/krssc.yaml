# @package _global_
# Kronecker sparse subspace clustering.
defaults:
  - override /regularizer: l1
  - override /solver: auto
