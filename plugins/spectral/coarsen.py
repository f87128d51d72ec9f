"""Coarsens a graph by aggregation, as in algebraic multigrid."""

import numpy as np
from scipy import sparse

import kronfw

_SHRINKAGE = 8  # all coarse levels then cost a fraction of the finest
_QUEUED, _UNSEEN = -1, -2


def coarsen(
    W: sparse.csr_array, least: int, context: kronfw.Context
) -> tuple[np.ndarray, sparse.csr_array]:
    """Return each node's aggregate, and the graph of at least ``least`` aggregates."""
    size = W.shape[0]
    count = max(size // _SHRINKAGE, least)
    seeds = np.sort(context.rng().choice(size, count, replace=False))
    aggregates, queue = np.full(size, _UNSEEN, np.int32), np.empty(size, np.uint32)
    aggregates[seeds], queue[:count] = np.arange(count), seeds
    _grow(W.indptr, W.indices, W.data, aggregates, queue, np.zeros(count, np.float32))
    np.maximum(aggregates, 0, out=aggregates)
    members = sparse.csr_array(
        (np.ones(size, np.float32), aggregates, np.arange(size + 1, dtype=np.int32)), (size, count)
    )
    by_aggregate = members.T.tocsr()
    renamed = sparse.csr_array((W.data, aggregates[W.indices], W.indptr), (size, count))
    return aggregates, by_aggregate @ renamed


@kronfw.kernel
def _grow(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    aggregates: np.ndarray,
    queue: np.ndarray,
    strengths: np.ndarray,
) -> None:
    """Spread the queued seeds breadth first. A node joins the aggregate that it most links to."""
    head, tail = np.int64(0), len(strengths)
    while head < tail:
        node, strongest = queue[head], np.float32(0)
        best, start, stop = aggregates[node], starts[node], starts[node + 1]
        for edge in range(start, stop):
            aggregate = aggregates[others[edge]]
            if aggregate == _UNSEEN:
                aggregates[others[edge]], queue[tail] = _QUEUED, others[edge]
                tail += 1
            elif aggregate >= 0:
                strengths[aggregate] += weights[edge]
                if (strengths[aggregate] > strongest) & (head >= len(strengths)):
                    best, strongest = aggregate, strengths[aggregate]
        for edge in range(start, stop):
            strengths[aggregates[others[edge]]] = 0
        aggregates[node] = best
        head += 1
