# @package _global_
# Non-negative low-rank and sparse representation.
defaults:
  - override /regularizer: nonnegative
  - override /solver: exact
