# @package _global_
# Motion segmentation, with one preset for every sequence.
defaults:
  - common/table
  - _self_

experiment:
  title: Hopkins155
  heading: Method
  report: error
  files: "**/*_truth.mat"
  quick_form: {trials: 5}
  columns:
    All sequences: {}
  rows:
    motion: {run: method=motion}
