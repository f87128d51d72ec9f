# @package _global_
# Small tables, faces as vectors of pixels, and text, from files in their own formats.
defaults:
  - common/table
  - _self_

experiment:
  title: Other kinds of data
  heading: Method
  note: k-means and spectral clustering are scikit-learn's, on rows of length 1 (features=unit).
  columns:
    Iris: {run: "data=file data.path={folder}/files/iris.csv"}
    Vowels: {run: "data=file data.path={folder}/files/vowel.train"}
    Heart: {run: "data=file data.path={folder}/files/heart_scale"}
    warpPIE10P, pixels: {run: "data=file data.path={folder}/files/warpPIE10P.mat"}
    Reuters: {run: "data=file data.path={folder}/files/Reuters21578.mat"}
  rows:
    KrTRR: {run: method=krtrr, trials: [10, 10, 10, 10, 3]}
    k-means: {peer: kmeans, trials: [10, 10, 10, 10, 3]}
    Spectral: {peer: spectral, trials: [10, 10, 10, 10, 3]}
