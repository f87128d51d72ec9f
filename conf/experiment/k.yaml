# @package _global_
# Table 4 of the paper. Refinement alone solves this set, so it is off.
defaults:
  - common/table
  - _self_

trials: 3

experiment:
  title: The number of factors, on 100,000 synthetic points without refinement
  heading: k
  note: >-
    All rows have the points as they are drawn. Those "as printed" have `protocol=paper solver=alternating
    lam=0.2`, and the others the automatic λ. As printed, k=2 needs a dense factor of side 20,000,
    and KrSSC's C is 0 at the other k.
  run: data.n_samples=100000 refine=false
  quick_form: {columns: 2, run: data.n_samples=2000}
  columns:
    2: {run: k=2}
    3: {run: k=3}
    4: {run: k=4}
    5: {run: k=5}
  rows:
    KrSSC:
      run: method=krssc
      paper: [83.14, 81.85, 75.42, 67.25]
      paper_seconds: [715.6, 285.7, 61.2, 25.4]
    KrLRR:
      run: method=krlrr
      paper: [84.43, 82.20, 77.16, 68.17]
      paper_seconds: [682.5, 274.3, 52.7, 20.6]
    KrLRR as printed, sorted:
      run: method=krlrr protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1]
    KrLRR as printed, shuffled:
      run: method=krlrr protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1]
    KrTRR:
      run: method=krtrr
      paper: [90.75, 89.06, 84.27, 73.41]
      paper_seconds: [755.1, 314.2, 84.3, 31.5]
    KrTRR as printed, sorted:
      run: method=krtrr protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1]
    KrTRR as printed, shuffled:
      run: method=krtrr protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1]
    KrNVR3:
      run: method=krnvr3
      paper: [92.54, 90.62, 85.34, 75.24]
      paper_seconds: [794.3, 321.5, 91.6, 36.2]
    KrNVR3 as printed, sorted:
      run: method=krnvr3 protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1]
    KrNVR3 as printed, shuffled:
      run: method=krnvr3 protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1]
