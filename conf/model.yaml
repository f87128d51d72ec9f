# What a method is made of where its own file is silent. The estimators read this too.
defaults:
  - _self_
  - features: auto
  - regularizer: frobenius
  - solver: auto
  - affinity: topq
  - spectral: auto
  - partition: search

k: auto
lam: auto
refine: auto
