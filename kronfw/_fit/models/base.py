"""What the pipeline asks of a cluster model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from kronfw._base.context import Context
from kronfw._fit.graph import Graph


class ClusterModel(ABC):
    """Refines labels, and once fitted, labels new points.

    Attributes
    ----------
    shape : str
        What is fitted, for the summary.
    margin : float
        The log likelihood per dimension that a point must gain to move, with ``refine=auto``.
    dimensions : ndarray of shape (n_clusters,)
    """

    shape: ClassVar[str]
    margin: ClassVar[float]
    dimensions: np.ndarray

    @property
    def n_clusters(self) -> int:
        return len(self.dimensions)

    @classmethod
    @abstractmethod
    def refine(cls, points: Any, labels: np.ndarray, margin: float, context: Context) -> np.ndarray:
        """Move the points that gain ``margin``, and label those with −1. No cluster is emptied."""

    @classmethod
    @abstractmethod
    def fit(
        cls, points: Any, labels: np.ndarray, graph: Graph, context: Context
    ) -> tuple[Self, np.ndarray]:
        """Return the model of these clusters, and each point's confidence, from 0 to 1."""

    @abstractmethod
    def discounted(self, factor: float) -> Self:
        """Return this model with every confidence multiplied by a factor."""

    @abstractmethod
    def predict(self, points: Any, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return the best cluster of each point, and the confidence in it."""

    @abstractmethod
    def memberships(self, points: np.ndarray) -> np.ndarray:
        """Return shape (n_points, n_clusters): the probability of each cluster."""

    @abstractmethod
    def confirm(
        self, points: Any, labels: np.ndarray, support: np.ndarray, margin: float, context: Context
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `predict`, for points to which a graph gave labels, or −1, with this support."""


def dimension_of_rows(X: np.ndarray) -> int:
    scatter = X.T @ X if len(X) > X.shape[1] else X @ X.T
    return dimension_of(scatter / (np.trace(scatter) + 1e-30))


def dimension_of(scatter: np.ndarray, floor: float = 1e-4) -> int:
    return dimension_of_spectrum(np.linalg.eigvalsh(scatter)[::-1].clip(0) + floor)


def dimension_of_spectrum(variances: np.ndarray) -> int:
    """Split the descending log variances into a high and a low level, and count the high ones."""
    levels = np.log(variances)
    d = len(levels)
    if d == 1:
        return 1
    strong = np.arange(1, d)
    sums = np.cumsum(levels)
    steps = sums[:-1] / strong - (sums[-1] - sums[:-1]) / (d - strong)
    best = np.argmax(strong * (d - strong) * steps**2)
    return int(strong[best]) if steps[best] > np.log(3) else d  # a smaller step is no subspace
