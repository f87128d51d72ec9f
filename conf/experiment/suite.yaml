# @package _global_
# Real sets of many kinds. The folder has sets.csv, with a `name` and a `kind` each, and NAME.npz.
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: Real data of many kinds, with no tuning
  heading: Kind
  report: suite
  sets: sets.csv
  columns: {}
  quick_form: {columns: 3}
  note: >-
    kronfw gets the values as they are. The peers get its `positions` features, reduced by PCA to
    100 axes.
  rows:
    KrTRR: {run: method=krtrr}
    KrTRR unrefined: {run: method=krtrr refine=false, trials: 1}
    KrSSC: {run: method=krssc, trials: 1}
    KrLRR: {run: method=krlrr, trials: 1}
    KrNVR3: {run: method=krnvr3, trials: 1}
    k-means: {run: features=positions, peer: kmeans, trials: 1}
    Spectral: {run: features=positions, peer: spectral10, trials: 1}
    UMAP: {run: features=positions, peer: umap, trials: 1}
    Leiden: {run: features=positions, peer: leiden, trials: 1}
    KrTRR with no count: {run: method=krtrr n_clusters=auto}
    Leiden with no count: {run: features=positions n_clusters=auto, peer: leiden, trials: 1}
