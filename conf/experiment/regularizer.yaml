# @package _global_
# The penalty that regularizer= names, beside the controls. No automatic step can hide it here.
defaults:
  - common/table
  - _self_

trials: 3
diagnose: false
data:
  n_samples: 300
  ambient: 15
  noise: 0.05

experiment:
  title: A regularizer beside the controls, solved exactly
  heading: Regularizer
  report: curve
  note: >-
    Five subspaces of dimension 6 in 15, under protocol=paper. Unless a column, the command or the
    quick form says otherwise, there are 300 points, a noise of 0.05, and the automatic λ.
  run: protocol=paper solver=exact k=1
  quick_form: {columns: 3, run: data.n_samples=100}
  measures: [optimality, nonzero_share, crossing_share]
  columns:
    λ × 0.03: {run: lam_scale=0.03}
    λ × 0.3: {run: lam_scale=0.3}
    λ × 1: {run: lam_scale=1}
    λ × 3: {run: lam_scale=3}
    Noise 0: {run: data.noise=0}
    Noise 0.1: {run: data.noise=0.1}
    Noise 0.2: {run: data.noise=0.2}
    100 points: {run: data.n_samples=100}
    400 points: {run: data.n_samples=400}
    1,000 points: {run: data.n_samples=1000}
  rows:
    "{regularizer}": {}
    none: {run: regularizer=none}
    l1: {run: regularizer=l1}
    frobenius: {run: regularizer=frobenius}
