# @package _global_
# Table 4 of the paper. Refinement alone solves this set, so it is off.
defaults:
  - common/table
  - _self_

experiment:
  title: The number of factors, on 100,000 synthetic points without refinement
  heading: k
  note: >-
    All rows have the points as they are drawn, and the automatic λ.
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
    KrTRR:
      run: method=krtrr
      paper: [90.75, 89.06, 84.27, 73.41]
      paper_seconds: [755.1, 314.2, 84.3, 31.5]
    KrNVR3:
      run: method=krnvr3
      paper: [92.54, 90.62, 85.34, 75.24]
      paper_seconds: [794.3, 321.5, 91.6, 36.2]
