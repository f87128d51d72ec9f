"""Step 6 of Algorithm 1: k-means on the unit rows of the eigenvectors."""

import numpy as np
from scipy.linalg import qr

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, memberships, sample_rows, unit_rows
from kronfw._fit.spectrum import Spectrum

_SAMPLE, _SAMPLE_PER_CLUSTER = 2_000, 50  # enough to place each centre
_MAX_STEPS = 20  # the starts are already close


def kmeans(spectrum: Spectrum, n: int, context: Context) -> np.ndarray:
    """Split the nodes into at most n groups by their first n eigenvectors. Fragments get −1.

    Clusters are near orthogonal directions here, so a pivoted QR picks one start in each (Damle,
    Minden and Ying), and no restarts are needed.
    """
    vectors = spectrum.vectors[:, :n]
    sample = sample_rows(vectors, max(_SAMPLE, _SAMPLE_PER_CLUSTER * n), context)
    starts = qr(sample.T, mode="r", pivoting=True, check_finite=False)[1][:n]
    sample = unit_rows(sample)
    centres, labels = sample[starts[: sample.shape[1]]], np.zeros(0)
    for _ in range(_MAX_STEPS):
        previous, labels = labels, np.argmax(sample @ centres.T, axis=1)
        if np.array_equal(previous, labels):
            break
        centres = unit_rows(memberships(labels, len(centres)).T @ sample)
    labels = map_rows(lambda rows: np.argmax(rows @ centres.T, axis=1), vectors, context)
    labels = labels.astype(np.int32)
    labels[spectrum.components < 0] = -1
    return renumbered(labels)


def renumbered(labels: np.ndarray) -> np.ndarray:
    """Close the gaps that empty groups leave in the numbering. −1 stays −1."""
    used = np.bincount(labels + 1)[1:] > 0
    return labels if used.all() else np.r_[np.cumsum(used) - 1, -1].astype(labels.dtype)[labels]
