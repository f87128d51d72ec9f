# @package _global_
# Motion segmentation. Each row is the trajectory of one tracked point.
defaults:
  - override /features: tracks
  - override /regularizer: logdet
  - override /solver: exact
  - override /affinity: angular

k: 1
lam: 0.005
refine: false
