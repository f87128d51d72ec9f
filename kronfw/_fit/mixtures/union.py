"""The flats as `Subspace`s, in the input's own columns and units."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from kronfw._base.context import Context
from kronfw._base.rows import dense, rows_by_label, sample_groups
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit
from kronfw._fit.mixtures.gaussians import cluster_means
from kronfw._fit.mixtures.subspace import Subspace
from kronfw._fit.pooling import topped_up

_SAMPLE_VALUES = 2**23  # in all the clusters
_LEAST_ROWS = 200  # of each cluster
_MOST_ROWS = 2_000  # of each; they place its mean within a fiftieth of its spread
_PRODUCT_VALUES = 2**19
_STEPS = 10  # of EM, at most
_LEAST_GAIN = 1e-2  # in nats a row
_ALIKE = 1.5  # spreads within the clusters that differ by less are in one unit
_RARE = 1e-4  # the chance that a linear subspace is taken for an affine one


class UnionOfSubspaces:
    """The subspaces of all the clusters. Given a sample, it fits their flats on first use."""

    def __init__(self, source: Flats | tuple[Any, np.ndarray, bool]) -> None:
        self._source = source

    @classmethod
    def of_clusters(cls, X: Any, labels: np.ndarray, context: Context) -> UnionOfSubspaces:
        width = max(X.nnz // X.shape[0], 1) if sparse.issparse(X) else X.shape[1]
        quota = _SAMPLE_VALUES // (width * (int(labels.max()) + 1))
        if sparse.issparse(X):  # each cluster's rows are made dense in their turn
            quota = min(quota, _SAMPLE_VALUES // X.shape[1])
        if X.shape[0] * X.shape[1] <= _SAMPLE_VALUES:
            quota = _MOST_ROWS
        groups = sample_groups(labels, np.clip(quota, _LEAST_ROWS, _MOST_ROWS), context)
        groups = topped_up(X, groups)
        owners = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        return cls((X[np.concatenate(groups)], owners, context.sample_shape is not None))

    def __reduce__(self) -> tuple[type, tuple[Flats]]:
        """The user's rows do not go into a pickle."""
        return UnionOfSubspaces, (self.flats,)

    @property
    def flats(self) -> Flats:
        if not isinstance(self._source, Flats):
            self._source = _flats_of(*self._source)
        return self._source

    @cached_property
    def subspaces(self) -> list[Subspace]:
        return [_subspace(self.flats, cluster) for cluster in range(len(self.flats))]

    def distances(self, rows: Any) -> np.ndarray:
        """Return shape (n_rows, n_clusters), by Pythagoras from one product with all the axes."""
        step = _PRODUCT_VALUES // (len(self.flats) + len(self.flats.axes)) + 1
        parts = (rows[start : start + step] for start in range(0, rows.shape[0], step))
        return np.vstack([self._distances(part.astype(np.float64)) for part in parts])

    def projections(self, rows: Any, labels: np.ndarray) -> np.ndarray:
        """Put each row on its own cluster's subspace. Those labelled −1 stay as they are.

        Each column counts by its noise, and not by its unit.
        """
        found = self.flats.repaired(dense(rows).astype(np.float64), labels)
        units = self.flats.units
        for cluster, members in enumerate(rows_by_label(labels)):
            if len(members):
                mean = self.subspaces[cluster].mean
                basis = self._bases_in_units[cluster]
                offsets = (found[members] - mean) / units
                found[members] = mean + offsets @ basis @ basis.T * units
        return found

    @cached_property
    def _bases_in_units(self) -> list[np.ndarray]:
        return [np.linalg.qr((each.basis / self.flats.units).T).Q for each in self.subspaces]

    def _distances(self, rows: Any) -> np.ndarray:
        origin, vectors, offsets, means = self._stacked
        if sparse.issparse(rows):
            products = rows @ vectors.T - vectors @ origin
            lengths = (rows * rows).sum(axis=1) - 2 * (rows @ origin) + origin @ origin
        else:
            rows = rows - origin
            products = rows @ vectors.T
            lengths = np.einsum("ij,ij->i", rows, rows)
        along = np.square(products - offsets)
        along[:, means] = 2 * products[:, means] - offsets[means]
        return np.sqrt((lengths[:, None] - np.add.reduceat(along, means, axis=1)).clip(0))

    @cached_property
    def _stacked(self) -> tuple[np.ndarray, ...]:
        """Rows are measured from a point among them, so that no large squares cancel.

        Return it, each mean from there followed by its basis, each such vector's product with its
        mean, and the places of the means.
        """
        origin = np.mean([subspace.mean for subspace in self.subspaces], axis=0)
        blocks = [np.vstack([each.mean - origin, each.basis]) for each in self.subspaces]
        offsets = np.concatenate([block @ block[0] for block in blocks])
        return origin, np.vstack(blocks), offsets, self.flats.starts[:-1] + np.arange(len(blocks))


def _flats_of(rows: Any, labels: np.ndarray, are_pixels: bool) -> Flats:
    """Fit a flat to each cluster. No row changes its cluster."""
    rows = rows.astype(np.float64)
    values = rows.data if sparse.issparse(rows) else rows
    # Pixels and counts share one unit. Otherwise the nearly empty columns would weigh most.
    one_unit = are_pixels or np.count_nonzero(values) < rows.shape[0] * rows.shape[1] / 2
    if one_unit:
        columns = Columns.alike(rows.shape[1], abs(values).max(initial=0) or 1.0)
        units = columns.spreads
    else:
        rows = dense(rows)
        columns = Columns.of(rows)
        units = _first_units(rows, labels, columns)
    if np.prod(rows.shape) <= _SAMPLE_VALUES or rows.shape[1] <= 100:
        rows = dense(rows)
    fit = FlatsFit(rows, Context(len(labels)), False, not one_unit, labels, np.inf)
    flats = fit.started(replace(Flats.unfitted(columns, True), units=units), labels)
    if sparse.issparse(rows) or not (
        flats.cliffs.any() or (fit.learns_units and rows.shape[1] <= 100)
    ):
        return flats
    settled = fit.settled(flats, fit.claims_of(flats), _STEPS, _LEAST_GAIN)[0]
    return settled if len(settled) == len(flats) else flats


def _first_units(rows: np.ndarray, labels: np.ndarray, columns: Columns) -> np.ndarray:
    """In units of their whole spread, the columns that part round clusters would seem thin."""
    within = Columns.of(rows - cluster_means(rows, labels)[0][labels]).spreads
    if within.max() < _ALIKE * within.min():
        return np.full(len(within), columns.spreads.mean())
    return columns.spreads


def _subspace(flats: Flats, cluster: int) -> Subspace:
    """A flat that passes through the origin is a linear subspace."""
    axes, variances = (flats.of_cluster(x, cluster) for x in (flats.axes, flats.variances))
    mean = flats.means[cluster] + flats.origin / flats.units
    vectors = axes * np.sqrt(variances)[:, None]
    if _holds_the_origin(flats, cluster, mean):
        vectors = np.vstack([vectors, mean])
        mean = 0 * mean
    _, spreads, basis = np.linalg.svd(vectors * flats.units, full_matrices=False)
    basis = basis[: len(axes)]
    spreads = spreads[: len(axes)]
    largest = np.take_along_axis(basis, abs(basis).argmax(axis=1)[:, None], axis=1)
    off = 1 - np.square(basis).sum(axis=0)  # the share of each column that the axes leave
    noise = float(flats.noises[cluster] * np.square(flats.units) @ off / max(off.sum(), 1))
    return Subspace(mean * flats.units, basis * np.sign(largest), np.square(spreads), noise)


def _holds_the_origin(flats: Flats, cluster: int, mean: np.ndarray) -> bool:
    """Test the origin's distance against the errors of the mean, and of the axes' tilt."""
    axes, variances = (flats.of_cluster(x, cluster) for x in (flats.axes, flats.variances))
    along = axes @ mean
    off = mean - along @ axes
    error = flats.noises[cluster] / flats.sizes[cluster] * (1 + np.sum(along**2 / variances))
    return bool(off @ off <= error * chdtri(max(len(mean) - len(axes), 1), _RARE))
