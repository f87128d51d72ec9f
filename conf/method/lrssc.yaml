# @package _global_
# Low-rank sparse subspace clustering, solved exactly.
defaults:
  - override /regularizer: l1_nuclear
  - override /solver: exact

k: 1
