# @package _global_
# Smooth representation.
defaults:
  - override /regularizer: smooth
  - override /solver: exact
