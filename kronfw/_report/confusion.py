"""The confusion matrix, with clusters matched to classes by the Hungarian method."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from kronfw._base.errors import InputError

_MAX_CELLS = 10**8  # of the dense table of classes by clusters


def class_numbers(labels: ArrayLike, name: str) -> np.ndarray:
    """Number the distinct labels from 0. ``name`` is the argument to blame in an error."""
    labels = np.asarray(labels)
    if labels.ndim != 1 or not labels.size:
        raise InputError(f"{name} must have one label for each sample; got shape {labels.shape}.")
    try:
        return np.unique(labels, return_inverse=True)[1]
    except TypeError as error:
        raise InputError(f"{name} must be all numbers or all strings, none missing.") from error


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
    matched_rows, matched_columns = linear_sum_assignment(counts, maximize=True)
    rows = _matched_first(matched_rows, len(classes))
    columns = _matched_first(matched_columns, len(clusters))
    return counts[np.ix_(rows, columns)], classes[rows], clusters[columns]


def _matched_first(matched: np.ndarray, n: int) -> np.ndarray:
    return np.concatenate([matched, np.setdiff1d(np.arange(n), matched)])
