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
    kronfw gets the values as they are. The peers get what is customary for each kind, and for
    images kronfw's gradient histograms, on 100 principal axes.
  rows:
    KrTRR: {run: method=krtrr}
    KrTRR unrefined: {run: method=krtrr refine=false, trials: 1}
    KrSSC: {run: method=krssc, trials: 1}
    KrLRR: {run: method=krlrr, trials: 1}
    KrNVR3: {run: method=krnvr3, trials: 1}
    k-means: {peer: kmeans, prepare: true, trials: 1}
    Spectral: {peer: spectral10, prepare: true, trials: 1}
    UMAP: {peer: umap, prepare: true, trials: 1}
    Leiden: {peer: leiden, prepare: true, trials: 1}
    Genie: {peer: genie, prepare: true, trials: 1}
    KrTRR with no count: {run: method=krtrr n_clusters=auto}
    Leiden with no count: {run: n_clusters=auto, peer: leiden, prepare: true, trials: 1}
    HDBSCAN with no count: {run: n_clusters=auto, peer: hdbscan, prepare: true, trials: 1}
