# @package _global_
# Whether a solver reads its clusters from the order of the rows.
defaults:
  - common/table
  - _self_

experiment:
  title: Rows sorted by class, and the same rows shuffled
  heading: Model
  note: >-
    The noise has 1,800 points that fill all 9 dimensions, in 5 classes that mean nothing.
    Chance is about 22% there and on the synthetic set, and about 14% on the digits.
  run: k=2 lam=0.2 refine=false features=unit
  quick_form: {columns: 2}
  columns:
    Synthetic, sorted: {run: data.n_samples=1800 data.shuffle=false}
    Synthetic, shuffled: {run: data.n_samples=1800}
    Digits, sorted: {run: data=digits, sort: true}
    Digits, shuffled: {run: data=digits}
    Noise, sorted: {run: data.n_samples=1800 data.dimension=9 data.shuffle=false}
    Noise, shuffled: {run: data.n_samples=1800 data.dimension=9}
  rows:
    Learned order: {run: solver.order=learned}
    As printed: {run: solver.order=given}
    As printed, sides near √N: {run: "solver.order=given solver.shapes=[43,43]"}
