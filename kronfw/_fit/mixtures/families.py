"""What a view takes a cluster for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.context import Context
from kronfw._fit.graph import Graph
from kronfw._fit.mixtures import directions, gaussians
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.regions import Regions


class Family(NamedTuple):
    """A family of clusters, among a view's points.

    Attributes
    ----------
    shape : str
        What is fitted, for the summary.
    margin : float
        The log likelihood for each axis that a point must gain to move, with ``refine=auto``.
    refine : callable
        Moves the points that gain a margin, and labels those with −1. It empties no cluster.
    fit : callable
        Returns the model of some clusters, and each point's confidence, from 0 to 1.
    """

    shape: str
    margin: float
    refine: Callable[[Any, np.ndarray, float, Context], np.ndarray]
    fit: Callable[[Any, np.ndarray, Graph, Context], tuple[ClusterModel, np.ndarray]]


SUBSPACES = Family(
    "a subspace to each cluster", 0.05, directions.refined_labels, directions.fit_model
)
REGIONS = Family("Gaussians with one shared covariance", 0.0, gaussians.refined_labels, Regions.fit)
