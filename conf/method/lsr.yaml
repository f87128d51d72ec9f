# @package _global_
# Least squares regression: TRR without the threshold.
defaults:
  - override /regularizer: frobenius
  - override /solver: exact
  - override /affinity: plain

k: 1
