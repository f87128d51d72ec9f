# @package _global_
# Subspace clustering with the log-determinant, solved exactly.
defaults:
  - override /regularizer: logdet
  - override /solver: exact

k: 1
