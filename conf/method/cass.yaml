# @package _global_
# Correlation adaptive subspace segmentation, by the trace lasso.
defaults:
  - override /regularizer: trace_lasso
  - override /solver: exact
