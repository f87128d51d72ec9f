# @package _global_
# The paper's λ curve. Refinement alone solves this set, so it is off.
defaults:
  - common/table
  - _self_

experiment:
  title: The weight λ, on 100,000 synthetic points without refinement
  heading: λ
  report: curve
  note: >-
    Three factors, on the points as they are drawn. From λ = 1, KrSSC's C is 0. The paper
    prints no figures for its curve, and finds accuracy insensitive from 0.1 to 0.5.
  run: data.n_samples=100000 k=3 refine=false
  quick_form: {columns: 3, run: data.n_samples=2000}
  columns:
    0.001: {run: lam=0.001}
    0.01: {run: lam=0.01}
    0.1: {run: lam=0.1}
    0.2: {run: lam=0.2}
    0.5: {run: lam=0.5}
    1: {run: lam=1}
    10: {run: lam=10}
  rows:
    KrSSC: {run: method=krssc, trials: [10, 10, 10, 10, 10, 0, 0]}
    KrLRR: {run: method=krlrr}
    KrTRR: {run: method=krtrr}
    KrNVR3: {run: method=krnvr3}
