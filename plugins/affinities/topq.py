from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw

_ROUNDING = 1e-5  # of a typical column's strongest entry: anything weaker is no link at all
_COLUMNS_PER_TASK = 256


@dataclass
class TopQ(kronfw.AffinityBuilder):
    """Each point's q strongest coefficients, scaled to length 1; then |C| + |C|ᵀ.

    In a signed view, negative coefficients are dropped. In an affine one, a neighbour's weight
    falls evenly with its rank.

    Parameters
    ----------
    q : int, optional
        By default it is chosen along with λ.
    """

    q: int | None = None

    def __post_init__(self) -> None:
        if self.q is not None:
            check_scalar(self.q, "q", Integral, min_val=1, max_val=1000)

    def build(self, C: Any, context: kronfw.Context) -> sparse.csr_array:
        n = C.shape[0]
        q = min(self.q or context.q, n)
        strength: Any = partial(np.maximum, 0) if context.signed else np.abs
        if isinstance(C, np.ndarray):
            if context.affine and (own := C.diagonal()[:, None]).any():
                C = C + (own.max() - own) / 2  # ranks inner products as their distances would
            parts = context.map_slices(
                lambda s: _strongest(C, s, q, strength), n, _COLUMNS_PER_TASK
            )
            C = sparse.hstack(parts)
        elif not sparse.issparse(C):
            C = C.strongest(q)
        C = sparse.csc_array(C)
        weights = strength(C.data).astype(np.float64 if C.dtype == np.float64 else np.float32)
        typical = np.quantile(weights[:: len(weights) // 1000 + 1], 0.9) if C.nnz else 0
        _keep_strongest(C.indptr, C.indices, weights, q, _ROUNDING * typical, context.affine)
        kept = sparse.csr_array((weights.astype(np.float32), C.indices, C.indptr), shape=(n, n))
        return kept + kept.T


def _strongest(C: np.ndarray, columns: slice, q: int, strength: Any) -> sparse.csc_array:
    block = strength(C[:, columns].T, order="C")
    np.fill_diagonal(block[:, columns], 0)
    rows = np.argpartition(block, -q, axis=1)[:, -q:]
    values, starts = np.take_along_axis(block, rows, axis=1), np.arange(len(block) + 1) * q
    return sparse.csc_array((values.ravel(), rows.ravel(), starts), shape=block.T.shape)


@kronfw.kernel
def _keep_strongest(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, q: int, floor: float, by_rank: bool
) -> None:
    """Zero all but the q largest off-diagonal weights of each column, and scale those."""
    for column in range(len(starts) - 1):
        entries = weights[starts[column] : starts[column + 1]]
        alive = 0
        for i in range(len(entries)):
            if entries[i] <= floor or rows[starts[column] + i] == column:
                entries[i] = 0
            alive += entries[i] > 0
        for _ in range(alive - q):
            weakest, least = 0, np.inf
            for i in range(len(entries)):
                if 0 < entries[i] < least:
                    weakest, least = i, entries[i]
            entries[weakest] = 0
        if by_rank:
            for rank in range(min(alive, q)):  # a sort would take seconds to compile
                strongest = 0
                for i in range(len(entries)):
                    if entries[i] > entries[strongest]:
                        strongest = i
                entries[strongest] = rank - q  # negative, until all have their ranks
            for i in range(len(entries)):
                entries[i] = abs(entries[i])
        square = 1e-300
        for weight in entries:
            square += np.float64(weight) ** 2
        for i in range(len(entries)):
            entries[i] /= np.sqrt(square)
