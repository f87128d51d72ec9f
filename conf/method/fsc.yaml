# @package _global_
# Low-rank representation on selected features, reconstructed.
defaults:
  - override /features: selected
  - override /regularizer: nuclear
  - override /solver: exact
