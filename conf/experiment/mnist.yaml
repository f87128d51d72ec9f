# @package _global_
# Table 2 of the paper.
defaults:
  - common/table
  - _self_

experiment:
  title: MNIST digits
  heading: Points
  note: The Kronecker methods have the paper's k=2. All have the automatic λ, on gradient histograms.
  measures: [peak_memory_mb]
  run: data=mnist data.path={folder}/mnist.npz
  columns:
    500: {run: data.n_samples=500}
    1,000: {run: data.n_samples=1000}
    10,000: {run: data.n_samples=10000}
    30,000: {run: data.n_samples=30000}
    70,000: {run: data.n_samples=70000}
  rows:
    SSC:
      run: method=ssc
      trials: [10, 10, 1, 1, 1]
      paper: [83.36, 82.45, null, null, null]
      paper_seconds: [152.4, 638.2, null, null, null]
    KrSSC:
      run: method=krssc k=2
      paper: [81.25, 81.17, 79.42, 76.15, 73.34]
      paper_seconds: [7.3, 18.7, 192.4, 411.5, 683.2]
    LRR:
      run: method=lrr
      trials: [10, 10, 1, 1, 1]
      paper: [85.75, 85.14, null, null, null]
      paper_seconds: [145.5, 614.8, null, null, null]
    KrLRR:
      run: method=krlrr k=2
      paper: [83.24, 83.20, 81.52, 79.21, 76.53]
      paper_seconds: [7.1, 16.4, 160.8, 384.5, 641.5]
    TRR:
      run: method=trr
      trials: [10, 10, 1, 1, 1]
      paper: [90.28, 89.78, null, null, null]
      paper_seconds: [113.2, 476.4, null, null, null]
    KrTRR:
      run: method=krtrr k=2
      paper: [88.95, 88.65, 85.76, 83.26, 81.53]
      paper_seconds: [6.5, 15.8, 168.2, 403.8, 795.6]
    NVR3:
      run: method=nvr3
      trials: [3, 3, 1, 1, 1]
      paper: [91.85, 91.28, null, null, null]
      paper_seconds: [118.5, 531.1, null, null, null]
    KrNVR3:
      run: method=krnvr3 k=2
      paper: [90.08, 90.14, 86.27, 83.87, 82.41]
      paper_seconds: [8.3, 22.5, 243.6, 627.5, 968.4]
