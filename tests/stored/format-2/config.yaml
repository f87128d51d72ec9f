format: 2
method: krtrr
image_shape: null
n_clusters: null
view: auto
outliers: false
missing: auto
seed: 0
trials: 1
n_jobs: null
chunk_size: null
load_model: null
k: 2
lam: auto
refine: auto
features:
  name: auto
  dimension: null
regularizer:
  name: frobenius
solver:
  name: blockwise
  arrangements: 4
  exchanges: 4
  candidates: null
affinity:
  name: topq
  q: null
spectral:
  name: auto
data:
  name: synthetic
  n_samples: 200
  n_subspaces: 3
  dimension: 2
  ambient: 40
  noise: 0.0
  weights: null
