# @package _global_
# The baselines under the field's usual experiment, beside Table VI of Peng, Yu, Yi and Tang (2017).
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: Extended Yale B
  heading: Method
  note: >-
    The paper here is Peng, Yu, Yi and Tang, Constructing the L2-Graph for Robust Subspace Learning
    and Subspace Clustering (IEEE Transactions on Cybernetics, 2017), Table VI. It uses 58 images of
    each person, and a PCA of its own. The tuned rows have its λ, which it chose with the true
    labels, and the affinity of each method's authors.
  run: protocol=paper input={folder}/suite/yale_b.npz
  columns:
    116 axes: {run: features=unit features.dimension=116}
    Pixels: {}
  rows:
    SSC: {run: method=ssc, trials: [3, 0]}
    SSC, tuned:  # α = 8, and on these axes μ = 0.745
      run: method=ssc lam=0.186 affinity.scale=max
      trials: [3, 0]
      paper: [68.60, null]
    LRR: {run: method=lrr, trials: [3, 1]}
    LRR, tuned:
      run: method=lrr lam=0.1 solver.noise=l21 affinity=angular
      trials: [3, 0]
      paper: [85.25, null]
    LSR: {run: method=lsr, trials: [3, 1]}
    LSR, tuned:
      run: method=lsr lam=0.001 affinity.scale=max
      trials: [3, 0]
      paper: [76.50, null]
    TRR: {run: method=trr, trials: [3, 1]}
    TRR, tuned:
      run: method=trr lam=1 affinity.q=5
      trials: [3, 0]
      paper: [86.78, null]
    EnSC: {run: method=ensc, trials: [3, 0]}
    SSC-OMP: {run: method=ssc_omp, trials: [3, 1]}
    KrTRR: {run: method=krtrr, trials: [3, 1]}
