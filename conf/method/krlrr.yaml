# @package _global_
# Kronecker low-rank representation.
defaults:
  - override /regularizer: nuclear
  - override /solver: auto
