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
    lam=0.2`, and the others the automatic λ. As printed, k=2 asks for 32 GB, so the last column
    has `solver.shapes=[250,400]`, near the paper's √N. KrSSC's C is 0 from k=3. In the last column it
    links few points, and the others join the cluster that fits them best.
  run: data.n_samples=100000 refine=false
  quick_form: {columns: 2, run: data.n_samples=2000}
  columns:
    2: {run: k=2}
    3: {run: k=3}
    4: {run: k=4}
    5: {run: k=5}
    2, sides 250 and 400: {run: "k=2 solver.shapes=[250,400]"}
  rows:
    KrSSC:
      run: method=krssc
      trials: [10, 10, 10, 10, 0]
      paper: [83.14, 81.85, 75.42, 67.25, null]
      paper_seconds: [715.6, 285.7, 61.2, 25.4, null]
    KrSSC as printed, sorted:
      run: method=krssc protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 0, 0, 0, 1]
    KrSSC as printed, shuffled:
      run: method=krssc protocol=paper solver=alternating lam=0.2
      trials: [0, 0, 0, 0, 1]
    KrLRR:
      run: method=krlrr
      trials: [10, 10, 10, 10, 0]
      paper: [84.43, 82.20, 77.16, 68.17, null]
      paper_seconds: [682.5, 274.3, 52.7, 20.6, null]
    KrLRR as printed, sorted:
      run: method=krlrr protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1, 1]
    KrLRR as printed, shuffled:
      run: method=krlrr protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1, 1]
    KrTRR:
      run: method=krtrr
      trials: [10, 10, 10, 10, 0]
      paper: [90.75, 89.06, 84.27, 73.41, null]
      paper_seconds: [755.1, 314.2, 84.3, 31.5, null]
    KrTRR as printed, sorted:
      run: method=krtrr protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1, 1]
    KrTRR as printed, shuffled:
      run: method=krtrr protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1, 1]
    KrNVR3:
      run: method=krnvr3
      trials: [10, 10, 10, 10, 0]
      paper: [92.54, 90.62, 85.34, 75.24, null]
      paper_seconds: [794.3, 321.5, 91.6, 36.2, null]
    KrNVR3 as printed, sorted:
      run: method=krnvr3 protocol=paper solver=alternating lam=0.2
      sort: true
      trials: [0, 1, 1, 1, 1]
    KrNVR3 as printed, shuffled:
      run: method=krnvr3 protocol=paper solver=alternating lam=0.2
      trials: [0, 1, 1, 1, 1]
