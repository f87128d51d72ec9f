"""Coarsens a graph by aggregation, as in algebraic multigrid."""

import numpy as np
from scipy import sparse

import kronfw

_SHRINKAGE = 8  # all coarse levels then cost a fraction of the finest
_UNSEEN = -1
_NODES_PER_TASK = 8_192
_TASKS = 16  # at most, for the coarse graph: each has scratch as long as its side


def coarsen(
    W: sparse.csr_array, least: int, context: kronfw.Context
) -> tuple[np.ndarray, sparse.csr_array]:
    """Return each node's aggregate, and the graph of at least ``least`` aggregates."""
    size = W.shape[0]
    count = max(size // _SHRINKAGE, least)
    aggregates = _aggregates(W, np.sort(context.rng().choice(size, count, replace=False)), context)
    nodes = np.arange(size, dtype=np.int32)
    members = sparse.csr_array((np.ones(size, np.float32), (aggregates, nodes)), (count, size))

    def links_of(some: slice) -> sparse.csr_array:
        """The product sums the members' links, once those lead to aggregates."""
        own = members[some]
        rows = W[own.indices]
        rows = sparse.csr_array(
            (rows.data, aggregates[rows.indices], rows.indptr), (own.nnz, count)
        )
        return sparse.csr_array((own.data, nodes[: own.nnz], own.indptr)) @ rows

    parts = context.map_slices(
        links_of, count, max(count // _TASKS + 1, _NODES_PER_TASK // _SHRINKAGE)
    )
    return aggregates, sparse.vstack(parts, "csr") if len(parts) > 1 else parts[0]


def _aggregates(W: sparse.csr_array, seeds: np.ndarray, context: kronfw.Context) -> np.ndarray:
    """Spread the seeds, one ring of neighbours at a time."""
    aggregates = np.full(W.shape[0], _UNSEEN, np.int32)
    aggregates[seeds] = np.arange(len(seeds))

    def joined(nodes: np.ndarray) -> np.ndarray:
        found = np.empty_like(nodes)
        _join(W.indptr, W.indices, W.data, aggregates, nodes, found)
        return found

    waiting = np.flatnonzero(aggregates == _UNSEEN).astype(np.int32)
    while len(waiting):
        parts = np.split(waiting, range(_NODES_PER_TASK, len(waiting), _NODES_PER_TASK))
        aggregates[waiting] = found = np.concatenate(context.map(joined, parts))
        waiting = waiting[found == _UNSEEN] if found.max() > _UNSEEN else waiting[:0]
    return np.maximum(aggregates, 0)


@kronfw.kernel
def _join(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    aggregates: np.ndarray,
    nodes: np.ndarray,
    found: np.ndarray,
) -> None:
    """Find the aggregate that each node links to most strongly, if it links to any."""
    for i in range(len(nodes)):
        best = np.int32(_UNSEEN)
        strongest = np.float32(0)
        for edge in range(np.uint64(starts[nodes[i]]), np.uint64(starts[nodes[i] + 1])):
            aggregate = aggregates[np.uint32(others[edge])]
            weight = weights[edge] * np.float32(aggregate >= 0)
            best = aggregate if weight > strongest else best
            strongest = max(weight, strongest)
        found[i] = best
