# @package _global_
# Low-rank representation, solved exactly.
defaults:
  - override /regularizer: nuclear
  - override /solver: exact

k: 1
