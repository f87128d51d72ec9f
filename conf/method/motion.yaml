# @package _global_
# Motion segmentation. Each row is the trajectory of one tracked point.
defaults:
  - override /features: affine
  - override /regularizer: frobenius
  - override /solver: exact
  - override /affinity: angular

k: 1
lam: 0.01
refine: false
