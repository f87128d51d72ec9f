# @package _global_
# Block diagonal representation.
defaults:
  - override /regularizer: block_diagonal
  - override /solver: relaxed
