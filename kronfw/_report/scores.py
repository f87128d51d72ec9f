"""How well clusters agree with true classes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from kronfw._base.errors import InputError

_MAX_CELLS = 10**8  # of the dense table of classes by clusters


def confusion(truth: ArrayLike, labels: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count the points of each class in each cluster, with the best matching on the diagonal.

    Returns
    -------
    counts : ndarray of shape (n_classes, n_clusters)
    classes : ndarray of shape (n_classes,)
    clusters : ndarray of shape (n_clusters,)
    """
    classes, rows = np.unique(truth, return_inverse=True)
    clusters, columns = np.unique(labels, return_inverse=True)
    shape = len(classes), len(clusters)
    if shape[0] * shape[1] > _MAX_CELLS:
        raise InputError(
            f"Cannot match {shape[0]:,} true classes to {shape[1]:,} clusters. "
            "Name the right column with labels=, or give labels=none."
        )
    cells = np.ravel_multi_index((rows, columns), shape)
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    rows, columns = (
        np.concatenate([matched, np.setdiff1d(np.arange(n), matched)])
        for matched, n in zip(linear_sum_assignment(counts, maximize=True), shape, strict=True)
    )
    return counts[np.ix_(rows, columns)], classes[rows], clusters[columns]


def accuracy(truth: ArrayLike, labels: ArrayLike) -> float:
    """Return the share of points that are right under the best one-to-one matching."""
    counts = confusion(truth, labels)[0]
    return float(counts.trace() / counts.sum())


def scores(truth: ArrayLike, labels: ArrayLike) -> dict[str, float]:
    """Return ``accuracy``, ``nmi`` and ``ari``, as fractions."""
    classes = np.unique(truth, return_inverse=True)[1]
    return {
        "accuracy": accuracy(classes, labels),
        "nmi": float(normalized_mutual_info_score(classes, labels)),
        "ari": float(adjusted_rand_score(classes, labels)),
    }
