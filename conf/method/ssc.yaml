# @package _global_
# Sparse subspace clustering, solved exactly.
defaults:
  - override /regularizer: l1
  - override /solver: exact

k: 1
