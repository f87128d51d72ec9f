"""One angular Gaussian per cluster: a soft subspace, blind to a point's length and sign."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from kronfw._base.context import Context
from kronfw._base.rows import map_rows, principal_axes, unit_rows

FLOOR = 1e-4  # added to each covariance of trace 1, so that exact subspaces have some thickness
_MAX_AXES = 100  # a point's cost grows with the square of this
_VALUES_IN_CACHE = 2**16
_SAMPLE_PER_CLUSTER, _SAMPLE_PER_AXIS = 1_000, 20  # enough for a covariance
_SAMPLE_OF_MANY = 30_000  # in all, since each row meets each cluster
_FLAT_SPECTRUM = 3.0  # a smaller step between strong and weak directions shows no subspace


@dataclass(frozen=True)
class Subspaces:
    """The fitted model, which labels new points.

    Attributes
    ----------
    axes : ndarray of shape (n_features, d)
        The directions, shared by all clusters, in which the model lives.
    whiteners : ndarray of shape (n_clusters, d, d)
        ``‖x @ whiteners[c]‖²`` is the distance of x from cluster c.
    offsets : ndarray of shape (n_clusters,)
        The log prior, less half the log determinant of the covariance.
    typical : ndarray of shape (n_clusters,)
        The median distance of a cluster's own points.
    dimensions : ndarray of shape (n_clusters,)
    trust : float
        What every confidence is multiplied by, for the partition as a whole.
    """

    axes: np.ndarray
    whiteners: np.ndarray
    offsets: np.ndarray
    typical: np.ndarray
    dimensions: np.ndarray
    trust: float = 1.0

    def assign(
        self, points: Any, context: Context, labels: Any = None, margin: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best cluster of each point, and the confidence in it; see `choose`."""
        judge, held = partial(self.judge, margin=margin), [] if labels is None else [labels]
        result = np.asarray(map_rows(judge, points, context, *held))
        return result[:, 0].astype(np.int64), result[:, 1] * self.trust

    def judge(self, rows: np.ndarray, labels: Any = None, margin: float = 0.0) -> np.ndarray:
        """Return a label and a confidence per row; see `choose` for the other arguments."""
        distances = distances_from(self.whiteners, unit_rows(rows @ self.axes))
        scores = log_likelihoods(self.offsets, distances, self.axes.shape[1])
        labels = choose(scores, labels, margin)
        return np.column_stack([labels, confidences(scores, distances, self.typical, labels)])


def distances_from(whiteners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return shape (n_clusters, n_points). A zero row is as far as a point can be."""
    distances = np.empty((len(whiteners), len(points)), np.float32)
    for start in range(0, len(points), step := _VALUES_IN_CACHE // points.shape[1] + 1):
        some = np.ascontiguousarray(points[start : start + step].T)
        for whitener, row in zip(whiteners, distances, strict=True):
            whitened = whitener.T @ some
            np.einsum("ij,ij->j", whitened, whitened, out=row[start : start + step])
    distances[:, distances[0] == 0] = 1 / FLOOR
    return distances


def log_likelihoods(offsets: np.ndarray, distances: np.ndarray, d: int) -> np.ndarray:
    return offsets[:, None] - d / 2 * np.log(distances)


def choose(scores: np.ndarray, labels: np.ndarray | None, margin: float) -> np.ndarray:
    """Return the best clusters. A point keeps its label, unless −1, or beaten by ``margin``."""
    best = np.argmax(scores, axis=0)
    if labels is None:
        return best
    points = np.arange(len(best))
    keeps = (labels >= 0) & (scores[best, points] - scores[labels, points] <= margin)
    return np.where(keeps, labels, best)


def confidences(
    scores: np.ndarray, distances: np.ndarray, typical: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Return the label's posterior, scaled down for points that are further out than is typical."""
    points = np.arange(len(labels))
    odds = np.exp(np.maximum(scores - scores.max(axis=0), -60))
    nearness = np.minimum(typical[labels] / distances[labels, points], 1)
    return odds[labels, points] / odds.sum(axis=0) * nearness


def model_sample(
    points: Any, labels: np.ndarray, context: Context
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw enough rows of each cluster. Return their numbers, their unit rows, and the axes."""
    width = points.shape[1]
    sizes = np.bincount(labels + 1)[1:]
    quota = min(_SAMPLE_PER_CLUSTER, _SAMPLE_OF_MANY // len(sizes))
    quota = max(quota, _SAMPLE_PER_AXIS * min(width, _MAX_AXES))
    drawn = context.rng().random(len(labels), np.float32) < np.r_[quota / sizes.clip(1), 0][labels]
    # Classes that were drawn from the same seed follow these numbers, and one can miss the draw.
    counts = np.bincount(labels[drawn], minlength=len(sizes))
    for cluster in np.flatnonzero(2 * counts < np.minimum(sizes, quota)):
        drawn[np.flatnonzero(labels == cluster)[:quota]] = True
    rows = np.flatnonzero(drawn)
    sample = unit_rows(np.asarray(points[rows]))
    if width <= _MAX_AXES:
        return rows, sample, np.eye(width, dtype=np.float32)
    spread = sample[:: len(sample) // 5_000 + 1]
    axes = np.ascontiguousarray(principal_axes(spread.T @ spread)[1][:, :_MAX_AXES])
    return rows, unit_rows(sample @ axes), axes


def whiten(scatter: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the whitener of a scatter matrix of trace 1, and half its log determinant."""
    root = np.linalg.cholesky(scatter + FLOOR * np.eye(len(scatter)))
    return dtrtri(root, lower=True)[0].T, float(np.log(np.diag(root)).sum())


def dimension_of(scatter: np.ndarray) -> int:
    """Split the log spectrum into a strong and a weak level, and count the strong directions."""
    levels = np.log(np.linalg.eigvalsh(scatter)[::-1].clip(0) + FLOOR)
    d = len(levels)
    if d == 1:
        return 1
    strong = np.arange(1, d)
    sums = np.cumsum(levels)
    steps = sums[:-1] / strong - (sums[-1] - sums[:-1]) / (d - strong)
    best = np.argmax(strong * (d - strong) * steps**2)
    return int(strong[best]) if steps[best] > np.log(_FLAT_SPECTRUM) else d
