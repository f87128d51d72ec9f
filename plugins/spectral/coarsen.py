"""Shrinks a graph by joining strongly linked nodes."""

import numpy as np
from scipy import sparse

import kronfw

_SHRINKAGE = 8  # all coarse levels then cost a fraction of the finest


def coarsen(
    W: sparse.csr_array, least: int, context: kronfw.Context
) -> tuple[np.ndarray, sparse.csr_array]:
    """Return each node's aggregate, and the graph of at least ``least`` aggregates."""
    size = W.shape[0]
    count = max(size // _SHRINKAGE, least)
    seeds = np.sort(context.rng().choice(size, count, replace=False))
    aggregates = _grow(W.indptr, W.indices, W.data, seeds)
    members = sparse.csr_array(
        (np.ones(size, np.float32), aggregates, np.arange(size + 1, dtype=np.int32)), (size, count)
    )
    by_aggregate = members.T.tocsr()
    renamed = sparse.csr_array((W.data, aggregates[W.indices], W.indptr), (size, count))
    return aggregates, by_aggregate @ renamed


@kronfw.kernel
def _grow(
    starts: np.ndarray, others: np.ndarray, weights: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Spread the seeds breadth first. Each node joins the aggregate that it is most linked to."""
    size = len(starts) - 1
    aggregates = np.full(size, -1, np.int32)
    queued, queue = np.zeros(size, np.bool_), np.empty(size, np.int32)
    pull = np.zeros(len(seeds), np.float32)
    for number in range(len(seeds)):
        seed = seeds[number]
        aggregates[seed], queued[seed], queue[number] = number, True, seed
    head, tail = 0, len(seeds)
    while head < tail:
        node = queue[head]
        best, strongest = aggregates[node], np.float32(0)
        for edge in range(starts[node], starts[node + 1]):
            other = others[edge]
            if not queued[other]:
                queued[other], queue[tail] = True, other
                tail += 1
            elif aggregates[other] >= 0:
                aggregate = aggregates[other]
                pull[aggregate] += weights[edge]
                if pull[aggregate] > strongest and head >= len(seeds):
                    best, strongest = aggregate, pull[aggregate]
        for edge in range(starts[node], starts[node + 1]):
            pull[aggregates[others[edge]]] = 0
        aggregates[node] = best
        head += 1
    return np.maximum(aggregates, 0)
