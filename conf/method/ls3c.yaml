# @package _global_
# Sparse subspace clustering in a latent space.
defaults:
  - override /features: latent
  - override /regularizer: l1
  - override /solver: exact
