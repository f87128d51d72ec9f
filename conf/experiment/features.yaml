# @package _global_
# What the features give, and what the method gives.
defaults:
  - common/table
  - _self_

experiment:
  title: Gradient histograms against raw pixels
  heading: Method and features
  note: >-
    k-means and spectral clustering are scikit-learn's, the latter on a graph of 6 neighbours.
    Pixels are scaled to unit length and reduced by PCA, as the histograms are.
  columns:
    ORL: {run: "data=file data.path={folder}/orl.npz"}
    COIL-20: {run: "data=file data.path={folder}/coil20.npz"}
    USPS: {run: "data=file data.path={folder}/usps.npz"}
    PIE, 20 people: {run: "data=file data.path={folder}/pie.npz data.n_classes=20"}
    MNIST 1,000: {run: "data=file data.path={folder}/mnist.npz data.n_samples=1000"}
    MNIST 10,000: {run: "data=file data.path={folder}/mnist.npz data.n_samples=10000"}
  rows:
    KrTRR on histograms: {run: features=gradients}
    k-means on histograms: {run: features=gradients, peer: kmeans}
    Spectral on histograms: {run: features=gradients, peer: spectral}
    KrTRR on pixels: {run: features=unit}
    k-means on pixels: {run: features=unit, peer: kmeans}
    Spectral on pixels: {run: features=unit, peer: spectral}
