# @package _global_
# Table 3 of the paper, with its choice of k. The baselines are the case k=1.
defaults:
  - common/table
  - _self_

experiment:
  title: Five subspaces of dimension 6 in 9
  heading: Points
  note: >-
    All rows have the points as they are drawn, and the automatic λ. As in the paper, k is 2 up to
    10,000 points, and then 3.
  measures: [peak_memory_mb]
  columns:
    500: {run: data.n_samples=500 k=2}
    5,000: {run: data.n_samples=5000 k=2}
    10,000: {run: data.n_samples=10000 k=2}
    50,000: {run: data.n_samples=50000 k=3}
    100,000: {run: data.n_samples=100000 k=3}
  rows:
    SSC:
      run: method=ssc k=1
      trials: [3, 3, 1, 1, 1]
      paper: [94.15, 93.86, 91.05, null, null]
      paper_seconds: [135.4, 1824, 5413, null, null]
    KrSSC:
      run: method=krssc
      paper: [92.12, 91.18, 89.73, 85.04, 81.85]
      paper_seconds: [6.2, 53.4, 164.2, 231.5, 285.7]
    LRR:
      run: method=lrr k=1
      trials: [10, 3, 1, 1, 1]
      paper: [95.27, 94.57, 92.14, null, null]
      paper_seconds: [118.6, 1645, 4853, null, null]
    KrLRR:
      run: method=krlrr
      paper: [93.24, 92.21, 89.49, 86.03, 82.20]
      paper_seconds: [6.0, 49.3, 152.7, 216.2, 274.3]
    TRR:
      run: method=trr k=1
      trials: [10, 3, 1, 1, 1]
      paper: [98.85, 97.15, 95.69, null, null]
      paper_seconds: [89.5, 1627, 5825, null, null]
    KrTRR:
      run: method=krtrr
      paper: [98.06, 96.53, 95.05, 93.16, 89.06]
      paper_seconds: [5.9, 46.7, 185.3, 250.3, 314.2]
    NVR3:
      run: method=nvr3 k=1
      trials: [3, 3, 1, 1, 1]
      paper: [99.91, 98.61, 97.10, null, null]
      paper_seconds: [96.4, 1752, 6024, null, null]
    KrNVR3:
      run: method=krnvr3
      paper: [99.07, 98.11, 96.24, 93.89, 90.62]
      paper_seconds: [6.0, 52.8, 207.5, 260.1, 321.5]
