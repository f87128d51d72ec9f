defaults:
  - _self_
  - model
  - read
  - protocol: auto
  - method: krtrr
  - data: synthetic
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    subdir: .

method: ${hydra:runtime.choices.method}
protocol: ${hydra:runtime.choices.protocol}

# `--help` prints the rest of this file.
input: null         # your file or folder, in place of data=
labels: null        # the column, variable or file of true labels, for scoring; or none
known: null         # a column or file with classes for a few rows, which steer the fit
image_shape: null   # [height,width], if each row is an image
n_clusters: null    # a number, a range such as [2,8], or auto; by default as in the true labels
view: auto          # or learned, whitened, centred, broad, blobs, unscaled, local, global, pixels or plain
lam_scale: 1        # multiplies the automatic lam
outliers: false     # label points in no cluster -1
missing: auto       # fill in missing values, with a warning; or error
diagnose: true      # measure the stability, by a second fit
seed: 0
trials: 1           # repeat with seed, seed + 1, ...
n_jobs: null        # threads; all cores by default
scheduler: null     # the address of a Dask scheduler
chunk_size: null    # bytes; by default Dask's array.chunk-size

output: null        # a CSV of each sample's cluster and confidence; FOLDER/ for parts
output_table: null  # your table with those columns added: .csv, .tsv or .parquet
reconstruction: null  # each row denoised and filled in: .csv or .npy
table: null         # with -m or experiment=, the results: .md, .csv or .tex
to_label: null      # a CSV of rows to label; the same command then uses your answers
n_to_label: null    # how many; by default three for each cluster
levels: null        # more output columns, with these numbers of clusters: [3,20]
report: null        # an HTML page of the findings
save_model: null    # a file for the fitted model
load_model: null    # label the data with this saved model
log_model: false    # log an MLflow model
plots: true         # attach the report and pictures to the run

tracking:
  uri: null         # by default MLFLOW_TRACKING_URI, or else mlflow.db
  experiment: null  # by default MLFLOW_EXPERIMENT_NAME, or else kronfw
  name: null        # the run's name
  rows: auto        # log what shows single rows: true, false, or auto for a local store only

experiment:
  name: ${hydra:runtime.choices.experiment}
  folder: data      # where the data files are
  results: results  # for pages and journals, also of comparisons
  only: null        # the rows to run; all by default
  resume: true      # skip the trials in the journal
  quick: false      # one trial, of the smallest sizes
