# @package _global_
# Sparse subspace clustering by orthogonal matching pursuit.
defaults:
  - override /regularizer: l1
  - override /solver: omp

k: 1
