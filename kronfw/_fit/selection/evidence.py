"""The graphs and points against which the criteria measure every candidate alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import sample_rows
from kronfw._fit import sampling
from kronfw._fit.algorithm import ViewFit
from kronfw._fit.graph import Graph
from kronfw._fit.metric import FEW_AXES, PCA, n_axes
from kronfw._fit.mixtures.found import FoundFlats
from kronfw._fit.mixtures.gaussians import total_scatter
from kronfw._fit.noise import whitening
from kronfw._fit.view_fits import ViewFitter

_AXES = 30  # in which subspaces are measured


@dataclass(frozen=True)
class Evidence:
    """What partitions are measured against.

    Attributes
    ----------
    near, flat : Graph
        Of the view with the nearest neighbours, and of the ``global`` view if it was tried.
    rows : ndarray
        A sample of distinct rows.
    positions, points : ndarray
        Of those rows: the principal components, and the points of a view of subspaces.
    two_sided : bool
        Whether those lie on both sides of the origin.
    pixels : Graph or None
        Of the ``pixels`` view.
    flats : FoundFlats or None
        What the search for flats gave.
    """

    near: Graph
    flat: Graph
    rows: np.ndarray
    positions: np.ndarray
    points: np.ndarray
    two_sided: bool
    pixels: Graph | None = None
    flats: FoundFlats | None = None

    @classmethod
    def of(
        cls,
        fits: Sequence[ViewFit],
        fitter: ViewFitter,
        n: int,
        flats: FoundFlats | None,
        context: Context,
    ) -> Evidence:
        near = nearest_of(fits)
        graphs = {fit.view.name: fit.graph for fit in fits}
        subspaces = next((fit for fit in fits if fit.view.metric is None), near)
        # A view may take tight groups for copies, and another tell their rows apart.
        distinct = max((fit.graph.own_rows for fit in fits), key=len)
        rows = np.sort(sample_rows(distinct, sampling.CRITERIA.size(n), context))
        X = subspaces.points[rows]
        Z = fitter.positions(fits, rows)
        if Z is None:
            Z = PCA.of(X, n_axes(n), context.seed).scores(X)
        return cls(
            near=near.graph,
            flat=graphs.get("global", near.graph),
            rows=rows,
            positions=Z - Z.mean(axis=0),
            points=X,
            two_sided=not subspaces.hyperparameters.signed,
            pixels=graphs.get("pixels"),
            flats=flats,
        )

    def for_all_rows(self, sample: np.ndarray, refit: ViewFit) -> Evidence:
        """Return a sample's evidence, for labels of all rows.

        A rare cluster may show only among all rows, so the refit's graph replaces that of its kind.
        """

        def widened(graph: Graph) -> Graph:
            return graph.among(sample, len(refit.graph.nodes))

        name = refit.view.name
        return replace(
            self,
            near=refit.graph if refit.view.metric else widened(self.near),
            flat=refit.graph if name == "global" else widened(self.flat),
            pixels=refit.graph if name == "pixels" else self.pixels and widened(self.pixels),
            rows=sample[self.rows],
        )

    @property
    def has_few_axes(self) -> bool:
        return self.positions.shape[1] <= FEW_AXES

    @cached_property
    def directions(self) -> np.ndarray:
        """The whitened uncentred components of the points."""
        return self.points @ whitening(self.points, _AXES).astype(np.float32)

    @cached_property
    def total_scatter(self) -> np.ndarray:
        return total_scatter(self.positions)


def nearest_of(fits: Sequence[ViewFit]) -> ViewFit:
    """Return the first fit of regions, whose graph links near points, or else the first other.

    An affinity that keeps every coefficient links all lifted points alike, and so comes last.
    """

    def rank(fit: ViewFit) -> int:
        if not fit.hyperparameters.affine:
            return 1
        return 0 if sparse.issparse(fit.graph.W) else 2

    return min(fits, key=rank)
