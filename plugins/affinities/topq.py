import math
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.unformed import Unformed, distance_shifts, strongest_entries

_ROUNDING = 1e-5  # of a typical column's strongest entry: anything weaker is no link at all
_FAINT = 1e-3  # the last neighbour's weight, as a share of the first's
_RESOLUTION = 2e-7  # of float32
_COLUMNS_PER_TASK = 256
_FLOOR = 0.1  # of a column's mean: the least coefficient of two blocks that share edges


@dataclass
class TopQ(kronfw.AffinityBuilder):
    """Each point's q strongest coefficients, scaled to length 1; then |C| + |C|ᵀ.

    In a signed view, negative coefficients are dropped. In an affine one, a neighbour's weight is
    its coefficient's lead over the qth (adaptive neighbours; Nie, Wang and Huang). So a point of
    a small, tight class puts almost no weight outside it.

    Where C is a first Kronecker factor, the neighbours' edges weigh its coefficients. Each block
    keeps the weight of the edges within it, and C shares out the weight of those that leave it.

    Parameters
    ----------
    q : int, optional
        By default it is chosen along with λ.
    edges : bool
        With False, a first factor is taken alone, as any other C is.
    """

    q: int | None = None
    edges: bool = True

    def __post_init__(self) -> None:
        if self.q is not None:
            check_scalar(self.q, "q", Integral, min_val=1, max_val=1000)
        check_scalar(self.edges, "edges", (bool, np.bool_))

    def build(self, C: Any, context: kronfw.Context) -> sparse.csr_array:
        n = C.shape[0]
        q = min(self.q or context.q, n)
        strength: Any = partial(np.maximum, 0) if context.signed else np.abs
        if self.edges and context.edges is not None:
            return _along_edges(strength(C), context.edges, q)
        if context.edges is not None:  # a block's neighbours must not outnumber a cluster's blocks
            q = min(q, self.q or max(n // context.expected_clusters, 2))
        if isinstance(C, np.ndarray):
            if context.affine and C.diagonal().any():
                C = C + distance_shifts(C.diagonal())[:, None]
            parts = context.map_slices(
                lambda s: strongest_entries(C[:, s], s.start, q, context.signed),
                n,
                _COLUMNS_PER_TASK,
            )
            C = sparse.hstack(parts)
        elif isinstance(C, Unformed):
            C = C.leaders(q, context)
        elif not sparse.issparse(C):
            C = C.strongest(q)
        C = sparse.csc_array(C)
        weights = strength(C.data)
        typical = np.quantile(weights[:: len(weights) // 1000 + 1], 0.9) if C.nnz else 0
        if weights.dtype != np.float32:  # scaled first, as single precision has a narrow range
            unit = typical or weights.max(initial=0) or 1
            weights = np.minimum(weights / unit, 1e30).astype(np.float32)
            typical = typical / unit
        rows = C.indices
        starts = C.indptr
        if starts.dtype != np.int32 and max(n, C.nnz) < 2**31:
            rows = rows.astype(np.int32)
            starts = starts.astype(np.int32)
        kept = np.empty_like(weights)
        floor = float(_ROUNDING * typical)
        by_lead = bool(context.affine)
        _keep_strongest(starts, rows, weights, int(q), floor, by_lead, kept)
        del weights
        half = sparse.csr_array((kept, rows, starts), shape=(n, n))
        W = half + half.T
        del half, kept
        # SciPy's sum keeps room for both terms, though mutual neighbours share an entry.
        W.data = W.data.copy()
        W.indices = W.indices.copy()
        return W


def _along_edges(strengths: np.ndarray, edges: np.ndarray, q: int) -> sparse.csr_array:
    """Weigh each link by the geometric mean of its coefficient and its edges."""
    # A sparse C rejects most edges, and would cut a long cluster into pieces.
    strengths = strengths + _FLOOR * strengths.mean(axis=0)
    inside = edges.diagonal()
    leaving = edges.sum(axis=0) - inside
    shares = strongest_entries(np.sqrt(strengths * edges), 0, q, signed=False)
    totals = shares.sum(axis=0)
    half = shares * (leaving / np.where(totals > 0, totals, 1) / 2)
    W = half + half.T
    # A block that C leaves out is no cluster of its own, unless no edge leaves it either.
    is_kept = (W.sum(axis=0) > 0) | (leaving == 0)
    return sparse.csr_array(W + sparse.diags_array(inside * is_kept))


@kronfw.kernel
def _keep_strongest(
    starts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    q: int,
    floor: float,
    by_lead: bool,
    kept: np.ndarray,
) -> None:
    """Copy the q largest off-diagonal weights of each column, scaled, and zeros for the rest."""
    for column in range(len(starts) - 1):
        start = np.uint64(starts[column])
        stop = np.uint64(starts[column + 1])
        for i in range(start, stop):
            weights[i] *= (weights[i] > floor) & (rows[i] != column)
        count = 0
        least = np.inf
        most = 0.0
        for i in range(start, stop):
            weight = weights[i]
            rank = 0
            if stop - start > q:
                for j in range(start, stop):
                    rank += (weights[j] > weight) | (weights[j] == weight) & (j < i)
            kept[i] = weight * (rank < q)
            if kept[i] > 0:
                count = count + 1
                least = min(least, weight)
                most = max(most, weight)
        shift = 0.0
        square = 1e-300
        if by_lead and count >= max(min(q, len(starts) - 2), 1):  # with fewer, the qth is 0
            shift = least - _FAINT * (most - least) - _RESOLUTION * most
        for i in range(start, stop):
            value = (kept[i] - shift) * (kept[i] > 0)
            kept[i] = value
            square += value * value
        for i in range(start, stop):
            kept[i] /= math.sqrt(square)
