"""Clusters as regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from kronfw._base.axes import gram_eigenvalues
from kronfw._base.context import Context, together
from kronfw._base.neighbours import strongest_products
from kronfw._base.rows import (
    contingency,
    rows_by_label,
    sample_groups,
    unit_rows,
)
from kronfw._fit.graph import Graph
from kronfw._fit.metric import positions_of
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.gaussians import SoftGaussians, centred, cluster_means
from kronfw._fit.pooling import FEWEST, group_means, near_groups, topped_up

_POOLED = 10_000  # points; it bounds a model's size
_POOLED_PER_CLUSTER = 50  # at least
VOTERS = 10  # enough to outvote a mislabelled anchor
_CHECKED = 2_000  # anchors, on which Gaussians are set against the vote
_LEEWAY = 5  # ten voters span a narrow band along a border, and miss most of an overlap
_FAINT = 1e-4  # of the total variance
_ROUND = 0.6  # a silhouette that leaves no doubt
_VALUES_PER_TASK = 2**19  # they stay in the cache


@dataclass(frozen=True)
class Regions(ClusterModel):
    """Means of a few fitted points each. A new point gets the label of the nearest.

    Attributes
    ----------
    anchors : ndarray of shape (n_anchors, d)
        Of length 1.
    labels, confidence : ndarray of shape (n_anchors,)
    dimensions : ndarray of shape (n_clusters,)
    spreads : ndarray of shape (n_anchors, d)
        The standard deviations about each anchor.
    voters : int
        So many of the nearest anchors vote. A mean needs no others, but a single point does.
    """

    anchors: np.ndarray
    labels: np.ndarray
    confidence: np.ndarray
    dimensions: np.ndarray
    spreads: np.ndarray
    voters: int = 1

    @classmethod
    def fit(
        cls, points: Any, labels: np.ndarray, graph: Graph, context: Context
    ) -> tuple[Self, np.ndarray]:
        support, depth = together(
            context, lambda: graph.support(labels), lambda: silhouettes(points, labels)
        )
        confidence = (support * (1 + depth) / (1 + _ROUND)).astype(np.float64).clip(0, 1)
        sizes = np.bincount(labels)
        quotas = np.maximum(sizes * _POOLED // len(labels), _POOLED_PER_CLUSTER)
        groups = sample_groups(labels, quotas, context)
        dimensions = np.array([_dimension(points[group]) for group in groups])
        rows = np.sort(np.concatenate(groups))
        sample = unit_rows(points[rows])
        pools = [near_groups(sample, members) for members in rows_by_label(labels[rows])]
        owners = np.repeat(np.arange(len(pools)), [len(some) for some in pools])
        near = topped_up(sample, [group for some in pools for group in some])
        means = group_means(sample, near)
        spreads = np.sqrt((group_means(np.square(sample), near) - np.square(means)).clip(0))
        usual = group_means(confidence[rows], near)
        return cls(unit_rows(means), owners, usual, dimensions, spreads), confidence

    def discounted(self, factor: float) -> Self:
        return replace(self, confidence=factor * self.confidence)

    def assign(self, rows: np.ndarray) -> np.ndarray:
        rows = unit_rows(rows)
        voters = self._voters(rows)
        squares = [np.square(self.anchors[each] - rows).sum(axis=1) for each in voters.T]
        weights = 1 / (np.transpose(squares) + 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        said = self.labels[voters]
        support = ((said[:, :, None] == said[:, None]) * weights[:, None]).sum(axis=2)
        labels = np.take_along_axis(said, support.argmax(axis=1)[:, None], axis=1)
        confidence = np.sum(weights * (said == labels) * self.confidence[voters], axis=1)
        return np.column_stack([labels, confidence.clip(0, 1)])

    def memberships(self, rows: np.ndarray) -> np.ndarray:
        """Anchors have hard labels, so their vote is too sure of itself where clusters overlap.

        Gaussians know the overlap, but not a curved cluster. So the two are mixed.
        """
        rows = unit_rows(rows)
        gaussians, weight = self._simulated._gaussians
        found = weight * gaussians.posterior(positions_of(rows))
        if weight < 1:
            found += (1 - weight) * self._votes(rows)
        return found

    def confirm(
        self, rows: np.ndarray, labels: np.ndarray, support: np.ndarray, margin: float
    ) -> np.ndarray:
        usual = np.bincount(self.labels, self.confidence) / np.bincount(self.labels)
        found = np.column_stack([labels, support * usual[labels]])
        lost = labels < 0
        if lost.any():
            found[lost] = self.assign(rows[lost])
        return found

    @cached_property
    def _simulated(self) -> Regions:
        """Draw points about the anchors, as means alone would understate how clusters overlap."""
        of = np.repeat(np.arange(len(self.anchors)), FEWEST if self.spreads.any() else 1)
        noise = np.random.default_rng(0).standard_normal(self.anchors[of].shape, np.float32)
        lengths = np.sqrt((1 - np.square(self.spreads).sum(axis=1, keepdims=True)).clip(0))
        points = unit_rows((lengths * self.anchors)[of] + noise * self.spreads[of])
        return Regions(
            points, self.labels[of], self.confidence[of], self.dimensions, 0 * points, VOTERS
        )

    @cached_property
    def _gaussians(self) -> tuple[SoftGaussians, float]:
        """Return them, and their weight: less, the more labels they dispute beyond the vote's."""
        gaussians = SoftGaussians.of(positions_of(self.anchors), self.labels)
        step = len(self.labels) // _CHECKED + 1
        rows = self.anchors[::step]
        labels = self.labels[::step]
        disputed = np.mean(gaussians.posterior(positions_of(rows)).argmax(axis=1) != labels)
        impurity = 1 - self._shares(rows)[np.arange(len(rows)), labels].mean()
        return gaussians, min((_LEEWAY * impurity + 1e-9) / (disputed + 1e-9), 1.0)

    def _votes(self, rows: np.ndarray) -> np.ndarray:
        """The anchors are fewer than the simulated points, which decide only where they differ."""
        votes = replace(self, voters=VOTERS)._shares(rows)
        is_contested = votes.max(axis=1) < 1
        if is_contested.any():
            votes[is_contested] = self._simulated._shares(rows[is_contested])
        return votes

    def _shares(self, rows: np.ndarray) -> np.ndarray:
        """Return each cluster's share of each row's voters."""
        said = self.labels[self._voters(rows)]
        owners = np.repeat(np.arange(len(rows)), said.shape[1])
        return contingency(owners, said.ravel(), (len(rows), len(self))) / said.shape[1]

    def _voters(self, rows: np.ndarray) -> np.ndarray:
        count = min(int(self.voters), len(self.anchors))
        return strongest_products(rows, self.anchors, count)[0]


def silhouettes(points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return from −1 to 1 how much nearer each point is to its own mean than to the next."""
    points = centred(points)
    means = cluster_means(points, labels)[0]
    found = np.empty(len(points), np.float32)
    step = _VALUES_PER_TASK // len(means) + 1
    for start in range(0, len(points), step):
        rows = points[start : start + step]
        squares = np.einsum("ij,ij->i", rows, rows)[:, None] - 2 * rows @ means.T
        squares += np.square(means).sum(axis=1)
        own = np.arange(len(rows)), labels[start : start + step]
        near = np.sqrt(squares[own].clip(1e-12))
        squares[own] = np.inf
        far = np.sqrt(squares.min(axis=1).clip(1e-12, 4))
        found[start : start + step] = (far - near) / np.maximum(far, near)
    return found


def _dimension(members: np.ndarray) -> int:
    """Split the log variances into a high and a low level, and count the high ones."""
    variances = gram_eigenvalues(members - members.mean(axis=0))
    levels = np.log(variances / (variances.sum() + 1e-30) + _FAINT)
    d = len(variances)
    if d == 1:
        return 1
    strong = np.arange(1, d)
    sums = np.cumsum(levels)
    steps = sums[:-1] / strong - (sums[-1] - sums[:-1]) / (d - strong)
    best = np.argmax(strong * (d - strong) * steps**2)
    return int(strong[best]) if steps[best] > np.log(3) else d  # a smaller step is no subspace
