"""The subspaces of all the clusters. A fit keeps a sample, and they are fitted on first use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import dense, rows_by_label, sample_groups
from kronfw._fit.pooling import topped_up
from kronfw._fit.ppca.estimate import SHOWN_AXES, Estimate, estimate, is_far_along
from kronfw._fit.ppca.subspace import Subspace

_SAMPLE_VALUES, _LEAST_ROWS = 2**23, 200  # in all, and of each cluster
_BACKGROUND = 0.5  # of a flat's variance; a tighter cloud is a cluster in its own right
_PRODUCT_VALUES = 2**19
_BASIS_VALUES, _MOST_AXES = 2**21, 50  # bound a model's size, where no spectrum has a gap


@dataclass(frozen=True)
class Union:
    """The clusters' `Estimate`s, as plain arrays.

    ``vectors`` holds each mean, followed by its basis. It is sparse if the rows were.
    """

    vectors: Any
    dimensions: np.ndarray
    variances: np.ndarray
    noises: np.ndarray
    reaches: np.ndarray
    are_flats: np.ndarray
    spectra: np.ndarray

    @classmethod
    def of(cls, estimates: Iterable[Estimate], is_sparse: bool = False) -> Union:
        form, stack = (sparse.csr_array, sparse.vstack) if is_sparse else (np.asarray, np.vstack)
        blocks, variances, noises, reaches, are_flats, spectra = [], [], [], [], [], []
        for subspace, is_flat, reach, spectrum in estimates:
            blocks.append(form(np.vstack([subspace.mean, subspace.basis])))
            variances.append(subspace.variances)
            noises.append(subspace.noise)
            reaches.append(reach)
            are_flats.append(is_flat)
            spectra.append(np.pad(spectrum, (0, SHOWN_AXES - len(spectrum))))
        return cls(
            vectors=stack(blocks),
            dimensions=np.array([len(some) for some in variances]),
            variances=np.concatenate(variances),
            noises=np.array(noises),
            reaches=np.array(reaches),
            are_flats=np.array(are_flats),
            spectra=np.array(spectra),
        )

    def __len__(self) -> int:
        return len(self.dimensions)

    def __iter__(self) -> Iterator[Subspace]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, cluster: int) -> Subspace:
        start, stop = self._starts[cluster : cluster + 2]
        vectors = dense(self.vectors[start + cluster : stop + cluster + 1])
        noise = float(self.noises[cluster])
        return Subspace(vectors[0], vectors[1:], self.variances[start:stop], noise)

    def leading_axes(self, clusters: Sequence[int], most: int) -> Any:
        """Stack the first rows of these clusters' bases."""
        counts = np.minimum(self.dimensions, most)
        rows = [self._starts[c] + c + 1 + np.arange(counts[c]) for c in clusters]
        return self.vectors[np.concatenate(rows)]

    def distances(self, rows: Any) -> np.ndarray:
        """Return shape (n_rows, n_clusters), by Pythagoras from one product with all the axes."""
        step = _PRODUCT_VALUES // self.vectors.shape[0] + 1
        parts = (rows[start : start + step] for start in range(0, rows.shape[0], step))
        return np.vstack([self._distances(part.astype(np.float64)) for part in parts])

    def flats(self, shares: np.ndarray | None) -> Union | None:
        """Return these subspaces if they are all flats, and otherwise None.

        Given each cluster's share of the rows, a minority that is scattered as widely as the flats
        is taken for their background, and left out.
        """
        if self.are_flats.all():
            return self
        if shares is None or shares[self.are_flats].sum() < 0.5:
            return None
        spreads = self.spectra.sum(axis=1)
        if spreads[~self.are_flats].min() < _BACKGROUND * spreads[self.are_flats].mean():
            return None
        kept = np.flatnonzero(self.are_flats).tolist()
        estimates = (Estimate(self[c], True, self.reaches[c], self.spectra[c]) for c in kept)
        return Union.of(estimates, sparse.issparse(self.vectors))

    def excludes(self, rows: Any, are_lonely: np.ndarray) -> np.ndarray:
        """Say which rows are beyond the reach of every subspace.

        A row with no near neighbours is also beyond one that it lies far out along.
        """
        is_near = self.distances(rows) <= self.reaches
        for cluster in np.flatnonzero(is_near[are_lonely].any(axis=0)).tolist():
            some = np.flatnonzero(is_near[:, cluster] & are_lonely)
            is_near[some, cluster] = ~is_far_along(self[cluster], dense(rows[some]))
        return np.asarray(~is_near.any(axis=1))

    def projections(self, rows: Any, labels: np.ndarray) -> np.ndarray:
        """Put each row on its own cluster's subspace. Those labelled −1 stay as they are."""
        found = dense(rows).astype(np.float64)
        for cluster, members in enumerate(rows_by_label(labels)):
            if len(members):
                found[members] = self[cluster].project(found[members])
        return found

    def _distances(self, rows: Any) -> np.ndarray:
        origin, vectors, offsets, lengths = self._shifted
        rows = rows if origin is None else dense(rows) - origin
        means = self._starts[:-1] + np.arange(len(self))
        products = dense(rows @ vectors.T)
        along = np.square(products - offsets)
        along[:, means] = 2 * products[:, means] - lengths
        squares = np.asarray((rows * rows).sum(axis=1))[:, None] - np.add.reduceat(along, means, 1)
        return np.sqrt(squares.clip(0))

    @cached_property
    def _shifted(self) -> tuple[np.ndarray | None, Any, np.ndarray, np.ndarray]:
        """Dense rows are measured from a point among them, so that no large squares cancel.

        Return it, the vectors from there, each one's product with its mean, and the means' own.
        """
        origin, vectors, means = None, self.vectors, self._starts[:-1] + np.arange(len(self))
        if not sparse.issparse(vectors):
            origin, vectors = vectors[means].mean(axis=0), vectors.copy()
            vectors[means] -= origin
        offsets = (vectors * vectors[np.repeat(means, self.dimensions + 1)]).sum(axis=1)
        return origin, vectors, offsets, offsets[means]

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.dimensions)]


class LazyUnion:
    """Holds a copy of some rows of each cluster, until the subspaces are asked for."""

    def __init__(self, source: Union | Sequence[Any]) -> None:
        self._source = source

    @classmethod
    def of(cls, X: Any, labels: np.ndarray, context: Context) -> LazyUnion:
        width = max(X.nnz // X.shape[0], 1) if sparse.issparse(X) else X.shape[1]
        quota = _SAMPLE_VALUES // (width * (int(labels.max()) + 1))
        if sparse.issparse(X):  # each cluster's rows are made dense in their turn
            quota = min(quota, _SAMPLE_VALUES // X.shape[1])
        if not sparse.issparse(X) and X.size <= _SAMPLE_VALUES:
            groups = rows_by_label(labels)
        else:
            groups = sample_groups(labels, max(quota, _LEAST_ROWS), context)
        return cls([X[rows] for rows in topped_up(X, groups)])

    def get(self) -> Union:
        if not isinstance(groups := self._source, Union):
            most = int(np.clip(_BASIS_VALUES // (len(groups) * groups[0].shape[1]), 1, _MOST_AXES))
            estimates = (estimate(rows, most) for rows in groups)
            self._source = groups = Union.of(estimates, sparse.issparse(groups[0]))
        return groups

    def __reduce__(self) -> tuple[type, tuple[Union]]:
        """The user's rows do not go into a pickle."""
        return LazyUnion, (self.get(),)
