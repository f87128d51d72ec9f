"""Spherical k-means on the eigenvectors, from a deterministic start."""

import numpy as np
from scipy.linalg import qr

import kronfw
from kronfw.linalg import group_sums, unit_rows

_SAMPLE = 2_000  # nodes
_SAMPLE_PER_CLUSTER = 50  # enough to place each centre
_MAX_STEPS = 20  # the starts are already close
_ROWS_PER_TASK = 8192


def spherical_kmeans(spectrum: kronfw.Spectrum, n: int, context: kronfw.Context) -> np.ndarray:
    """Split the nodes into at most n groups by their first n eigenvectors. Fragments get −1.

    Clusters are nearly orthogonal directions here, so a pivoted QR picks one start in each (Damle,
    Minden and Ying), and no restarts are needed.
    """
    sample = vectors = spectrum.vectors[:, :n]
    size = max(_SAMPLE, _SAMPLE_PER_CLUSTER * n)
    if len(vectors) > size:
        # A small cluster has long rows, and a uniform sample could miss it.
        drawn = context.rng().choice(len(vectors), size, replace=False)
        sample = vectors[np.union1d(drawn, np.r_[vectors.argmax(axis=0), vectors.argmin(axis=0)])]
    starts = qr(sample.T, mode="r", pivoting=True, check_finite=False)[1][:n]
    sample = unit_rows(sample)
    centres = sample[starts[: sample.shape[1]]]
    labels = np.zeros(0)
    for _ in range(_MAX_STEPS):
        previous = labels
        labels = np.argmax(sample @ centres.T, axis=1)
        if np.array_equal(previous, labels):
            break
        centres = unit_rows(group_sums(sample, labels, len(centres)))
    parts = context.map_slices(
        lambda rows: np.argmax(vectors[rows] @ centres.T, axis=1), len(vectors), _ROWS_PER_TASK
    )
    labels = np.concatenate(parts, dtype=np.int32)
    labels[spectrum.components < 0] = -1
    return without_empty_groups(labels)


def without_empty_groups(labels: np.ndarray) -> np.ndarray:
    used = np.bincount(labels + 1)[1:] > 0
    return np.append(np.cumsum(used, dtype=np.int32) - 1, np.int32(-1))[labels]
