format: 5
method: krtrr
protocol: auto
known: null
image_shape: null
n_clusters: null
view: auto
lam_scale: 1
outliers: false
missing: auto
diagnose: true
seed: 0
trials: 1
n_jobs: null
chunk_size: null
load_model: null
k: 3
lam: auto
refine: auto
features:
  name: auto
  dimension: null
regularizer:
  name: frobenius
solver:
  name: auto
  shapes: auto
  order: learned
  tol: null
  max_sweeps: 100
  arrangements: null
  exchanges: 4
  candidates: null
affinity:
  name: topq
  q: null
  edges: true
spectral:
  name: auto
partition:
  name: search
data:
  name: synthetic
  n_samples: 200
  n_subspaces: 3
  dimension: 2
  ambient: 40
  noise: 0.0
  weights: null
  offset: 0.0
  angle: null
  corruption: 0.0
  missing: 0.0
  outliers: 0.0
  shuffle: true
