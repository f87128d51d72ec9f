# @package _global_
# Table 1 of the paper.
defaults:
  - common/table
  - _self_

experiment:
  title: CMU PIE faces
  heading: People
  note: The Kronecker methods have the paper's k=2. All have the automatic λ, on gradient histograms.
  run: data=pie data.path={folder}/pie.npz
  columns:
    5: {run: data.n_classes=5}
    10: {run: data.n_classes=10}
    20: {run: data.n_classes=20}
    40: {run: data.n_classes=40}
    60: {run: data.n_classes=60}
  rows:
    SSC:
      run: method=ssc
      trials: [10, 10, 3, 1, 1]
      paper: [92.47, 89.25, 84.31, 82.37, null]
      paper_seconds: [243.6, 1182, 3618, 14502, null]
    KrSSC:
      run: method=krssc k=2
      trials: [10, 10, 10, 3, 3]
      paper: [91.28, 88.27, 83.86, 81.75, 79.48]
      paper_seconds: [12.7, 26.8, 61.4, 150.2, 274.3]
    LRR:
      run: method=lrr
      trials: [10, 10, 3, 1, 1]
      paper: [94.53, 92.14, 89.21, 85.47, null]
      paper_seconds: [216.4, 852.5, 2743, 11463, null]
    KrLRR:
      run: method=krlrr k=2
      trials: [10, 10, 10, 3, 3]
      paper: [92.51, 90.72, 88.13, 85.21, 83.65]
      paper_seconds: [9.7, 20.4, 57.2, 145.8, 254.8]
    TRR:
      run: method=trr
      trials: [10, 10, 3, 1, 1]
      paper: [97.35, 96.05, 94.54, 91.74, null]
      paper_seconds: [152.7, 548.2, 2167, 8427, null]
    KrTRR:
      run: method=krtrr k=2
      trials: [10, 10, 10, 3, 3]
      paper: [95.21, 94.52, 93.84, 90.23, 87.26]
      paper_seconds: [7.5, 18.3, 52.8, 143.5, 260.1]
    NVR3:
      run: method=nvr3
      trials: [10, 3, 3, 1, 1]
      paper: [98.51, 97.51, 95.75, 93.15, null]
      paper_seconds: [190.5, 624.6, 2536, 11826, null]
    KrNVR3:
      run: method=krnvr3 k=2
      trials: [10, 10, 10, 3, 3]
      paper: [97.14, 96.26, 93.96, 91.57, 89.15]
      paper_seconds: [11.3, 25.7, 72.4, 180.4, 312.5]
