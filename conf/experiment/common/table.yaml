# @package _global_
# What all experiments share. A cell's overrides are the `run` of the experiment, then that of its
# column, then that of its row. In them, {folder} stands for experiment.folder.
seed: 100
trials: 10
plots: false

experiment:
  title: ???
  heading: ???      # the table's first heading, and a curve's axis
  note: ""
  report: accuracy  # or error (mean and median), curve (over each key that a column sets) or suite
  run: ""
  measures: []      # metrics for a second table, of their ranges
  quick_form: {columns: 1, trials: 1, run: ""}
  files: null       # a pattern in the folder; each file is then one trial's input
  sets: null        # a CSV in the folder, whose column `name` lists .npz files; each is then a column

  # A column has `run`, and `sort: true` to sort the points by their true class.
  columns: ???
  # So may a row. Its `peer` runs in kronfw's place, on kronfw's features, or with `prepare: true`
  # on what is customary for the set's kind. `paper` and `paper_seconds` are the figures to match,
  # and `trials` is a cap, of which 0 leaves the cell out. Any of these may list a value a column.
  # In a row's name, {regularizer} stands for the command's.
  rows: ???
