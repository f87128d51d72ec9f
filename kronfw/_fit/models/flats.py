"""Clusters as flats of any dimension, from lines to hyperplanes, which may cross.

An affine flat is a subspace in homogeneous coordinates, so one model serves both kinds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import principal_axes, renumbered, sample_groups, sample_rows, unit_rows
from kronfw._fit.graph import Graph
from kronfw._fit.metric import positions_of
from kronfw._fit.models.base import dimension_of_rows
from kronfw._fit.models.soft_mixture import SoftEM, SoftMixture
from kronfw._fit.models.subspaces import Subspaces
from kronfw._fit.noise import eigenvalues_of, signal_rank, whitening

MOST_AXES, MOST_FLATS = 30, 40  # the cost grows with the square of each
_PIECES_PER_CLUSTER, _ROWS_PER_PIECE_AND_AXIS = 4, 2
_ROWS, _ROWS_PER_CLUSTER_AND_AXIS = (1_000, 4_000), 50  # EM sees a sample, within these bounds
_PACE = 1 / 3  # where only the last count matters, this share of the surplus goes at once
_TYLER_STEPS = 3
_NOISE_AXES = 2


@dataclass(frozen=True)
class Flats:
    """The whitened coordinates in which flats are sought among a view's points.

    Attributes
    ----------
    axes : ndarray of shape (n_features, d)
    rounding : ndarray of shape (d, d)
        The covariance there of the errors from rounded values. No flat is thinner than that.
    affine : bool
        Whether the last coordinate is the constant of homogeneous coordinates.
    """

    axes: np.ndarray
    rounding: np.ndarray
    affine: bool

    @classmethod
    def through_origin(cls, points: np.ndarray) -> Flats:
        points = points.astype(np.float64)
        axes = whitening(points, _useful_axes(points))
        return cls(axes, np.zeros((axes.shape[1], axes.shape[1])), False)

    @classmethod
    def anywhere(cls, lifted: np.ndarray, errors: np.ndarray) -> Flats:
        """``errors`` has the covariance of the rounding, in the coordinates of `positions_of`."""
        positions = positions_of(lifted)[:, :MOST_AXES]
        positions = positions[:, : _useful_axes(positions - positions.mean(axis=0))]
        mean, spreads = positions.mean(axis=0), positions.std(axis=0) + 1e-30
        basis = whitening((positions - mean) / spreads, MOST_AXES) / spreads[:, None]
        axes = np.zeros((lifted.shape[1], basis.shape[1] + 1))
        axes[: len(basis), :-1] = basis
        axes[-1] = np.append(-mean @ basis, 1)
        return cls(axes, axes[:-1].T @ errors @ axes[:-1], True)

    @property
    def shape(self) -> str:
        kind = "affine flats" if self.affine else "subspaces"
        return f"too many {kind}, and removing the weakest"

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        return unit_rows(points @ self.axes)

    def most_pieces(self, n_samples: int) -> int:
        """Return how many flats so many points can show."""
        return min(n_samples, _ROWS[1]) // (_ROWS_PER_PIECE_AND_AXIS * self.axes.shape[1])

    def refine(
        self, points: Any, labels: np.ndarray, margin: float, context: Context
    ) -> np.ndarray:
        """Split the clusters into pieces, and eliminate those until as many clusters are left."""
        n = int(labels.max()) + 1
        most = _PIECES_PER_CLUSTER * n
        *_, (model, _, _) = self.eliminations(points, labels, most, n, context, _PACE)
        found = model.predict(points, context)[0]
        is_whole = np.count_nonzero(np.bincount(found)) == n
        return found if is_whole else np.where(labels < 0, found, labels)

    def eliminations(
        self,
        points: Any,
        labels: np.ndarray,
        most: int,
        fewest: int,
        context: Context,
        pace: float = 0.0,
    ) -> Iterator[tuple[Subspaces, float, float]]:
        """Yield ever smaller models, each with its log likelihood a point and its optimism."""
        d = self.axes.shape[1]
        size = np.clip(_ROWS_PER_CLUSTER_AND_AXIS * d * most // _PIECES_PER_CLUSTER, *_ROWS)
        rows = sample_rows(np.flatnonzero(labels >= 0), int(size), context)
        sample = self.coordinates(points[rows])
        most = max(min(most, self.most_pieces(len(rows))), fewest)
        pieces = _bisected(sample, renumbered(labels[rows]), most)
        for mixture in SoftEM(sample, self.rounding, context).eliminations(pieces, fewest, pace):
            optimism = _optimism(len(rows) / len(mixture.offsets), d)
            yield self._model(mixture), mixture.posterior()[1], optimism

    def fit(
        self, points: Any, labels: np.ndarray, graph: Graph, context: Context
    ) -> tuple[Subspaces, np.ndarray]:
        """As `ClusterModel.fit`."""
        quotas = np.maximum(np.bincount(labels) * _ROWS[1] // len(labels), _ROWS[0] // 4)
        groups = sample_groups(labels, quotas, context)
        rows = np.concatenate(groups)
        em = SoftEM(self.coordinates(points[rows]), self.rounding, context)
        mixture = em.of_labels(labels[rows], _TYLER_STEPS)
        own = (mixture.distances[c, labels[rows] == c] for c in range(len(groups)))
        typical = np.array([np.median(distances) for distances in own])
        dimensions = np.array([self._dimension(points[group]) for group in groups])
        model = self._model(mixture, typical, dimensions)
        return model, model.confirm(points, labels, None, np.inf, context)[1]

    def _model(self, mixture: SoftMixture, typical: Any = 1, dimensions: Any = 0) -> Subspaces:
        whiteners = np.linalg.inv(np.linalg.cholesky(mixture.covariances)).mT
        each = np.ones(len(whiteners), int)
        return Subspaces(
            axes=self.axes.astype(np.float32),
            whiteners=np.ascontiguousarray(whiteners, np.float32),
            offsets=mixture.offsets,
            typical=typical * each,
            dimensions=dimensions * each,
        )

    def _dimension(self, members: np.ndarray) -> int:
        if self.affine:
            members = positions_of(members)
            members -= members.mean(axis=0)
        return dimension_of_rows(members)


def _optimism(size: float, d: int) -> float:
    """Return what a covariance gains on each of its own points: Akaike's penalty, as in AICc."""
    return d * (d + 1) / 2 / max(size - d - 1, 1)


def _useful_axes(X: np.ndarray) -> int:
    """Each axis of noise costs every flat more points, and a few are enough to be thin along."""
    return min(signal_rank(X, eigenvalues_of(X)) + _NOISE_AXES, MOST_AXES)


def _bisected(points: np.ndarray, labels: np.ndarray, n: int) -> np.ndarray:
    """Halve the largest cluster until there are n. A point and its opposite stay together."""
    labels = labels.copy()
    for new in range(labels.max() + 1, n):
        rows = np.flatnonzero(labels == np.bincount(labels).argmax())
        members = points[rows]
        leading = members @ principal_axes(members)[1][:, :2]
        order = np.argsort(leading.prod(axis=1), kind="stable")
        labels[rows[order[: len(rows) // 2]]] = new
    return labels
