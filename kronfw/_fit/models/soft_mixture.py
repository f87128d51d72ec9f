"""Soft EM for a mixture of angular Gaussians, and backward elimination of its components.

Flats that cross share their neighbours, so no cut of a graph parts them, and hard EM stalls. But
among too many components, some settle on true flats, and the rest can be removed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kronfw._base.context import Context

_FLOOR = 1e-6  # of a covariance's trace: the thickness of an exact flat
_STEPS, _LEAST_GAIN = 10, 5e-3  # for each count; the gain is in nats a point
_LAST_STEPS, _LAST_GAIN = 50, 2e-4
_VALUES_PER_TASK = 2**19  # of the outer products: a narrower sample is not worth a second core
_FAINTEST = -30.0  # the least log responsibility; it keeps clear of subnormal numbers


@dataclass(frozen=True)
class SoftMixture:
    """Components with covariances of trace 1. The other arrays have a row for each."""

    covariances: np.ndarray
    offsets: np.ndarray
    distances: np.ndarray
    scores: np.ndarray

    def posterior(self) -> tuple[np.ndarray, float]:
        """Return the responsibilities, and the mean log likelihood."""
        highest = self.scores.max(axis=0)
        odds = np.exp(np.maximum(self.scores - highest, _FAINTEST))
        totals = odds.sum(axis=0)
        return odds / totals, float(np.mean(highest + np.log(totals), dtype=np.float64))

    def without_weakest(self) -> SoftMixture:
        """Remove the component whose points the others would explain best."""
        others = np.maximum(1 - self.posterior()[0], 1e-7)
        weakest = np.argmax(np.log(others).sum(axis=1))
        arrays = self.covariances, self.offsets, self.distances, self.scores
        return SoftMixture(*(np.delete(array, weakest, axis=0) for array in arrays))


class SoftEM:
    """Fits mixtures to some unit rows.

    ``rounding`` is the covariance of their errors, over the square of their last coordinate.
    """

    def __init__(self, points: np.ndarray, rounding: np.ndarray, context: Context) -> None:
        # With each point's outer product at hand, either step is one pass over memory.
        points = points.astype(np.float32)
        self._pairs = first, second = np.triu_indices(points.shape[1])
        self._products = points[:, first] * points[:, second]
        self._zero_rows = np.flatnonzero(~points.any(axis=1))
        self._rounding = rounding
        rows_per_task = _VALUES_PER_TASK // len(first) + 1
        self._in_parts = partial(context.map_slices, n=len(points), size=rows_per_task)

    def of_labels(self, labels: np.ndarray, steps: int = 1) -> SoftMixture:
        """Fit a component to each cluster. Later steps bring in Tyler's weights."""
        members = (np.arange(labels.max() + 1)[:, None] == labels).astype(np.float32)
        mixture = self._step(members, members)
        for _ in range(steps - 1):
            mixture = self._step(members, members / mixture.distances)
        return mixture

    def eliminations(self, labels: np.ndarray, fewest: int, pace: float) -> Iterator[SoftMixture]:
        """Yield mixtures, from the count of the labels down to ``fewest``.

        After each, ``pace`` is the share of the surplus components that go, and at least one does.
        """
        mixture = self.of_labels(labels)
        while len(mixture.offsets) > fewest:
            mixture = self._settled(mixture, _STEPS, _LEAST_GAIN)
            yield mixture
            for _ in range(max(int(pace * (len(mixture.offsets) - fewest)), 1)):
                mixture = mixture.without_weakest()
        yield self._settled(mixture, _LAST_STEPS, _LAST_GAIN)

    def _settled(self, mixture: SoftMixture, steps: int, least_gain: float) -> SoftMixture:
        previous = -np.inf
        for _ in range(steps):
            responsibilities, likelihood = mixture.posterior()
            if likelihood < previous + least_gain:
                break
            previous = likelihood
            mixture = self._step(responsibilities, responsibilities / mixture.distances)
        return mixture

    def _step(self, responsibilities: np.ndarray, weights: np.ndarray) -> SoftMixture:
        (first, second), d = self._pairs, len(self._rounding)
        sums = self._in_parts(lambda rows: weights[:, rows] @ self._products[rows])
        scatters = np.empty((len(weights), d, d))
        scatters[:, first, second] = scatters[:, second, first] = np.sum(sums, axis=0)
        covariances = thickened(scatters, self._rounding)
        precisions = np.linalg.inv(covariances)[:, first, second] * (1 + (first != second))
        precisions = precisions.astype(np.float32)
        distances = np.hstack(self._in_parts(lambda rows: precisions @ self._products[rows].T))
        np.maximum(distances, 1, out=distances)  # as no variance is above 1, less is only rounding
        distances[:, self._zero_rows] = 1 / _FLOOR  # as far as a point can be
        priors = responsibilities.mean(axis=1)
        offsets = (np.log(priors) - np.linalg.slogdet(covariances)[1] / 2).astype(np.float32)
        scores = offsets[:, None] - np.float32(d / 2) * np.log(distances)
        return SoftMixture(covariances, offsets, distances, scores)


def thickened(scatters: np.ndarray, rounding: np.ndarray) -> np.ndarray:
    """Return covariances of trace 1, each at least as thick as the rounding of the values."""
    scatters = scatters + scatters[:, -1:, -1:] * rounding
    traces = np.trace(scatters, axis1=1, axis2=2)[:, None, None]
    return scatters / (traces + 1e-300) + _FLOOR * np.eye(len(rounding))
