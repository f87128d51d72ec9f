"""Probabilistic PCA for each cluster, in the input's own columns."""
