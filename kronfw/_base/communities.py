"""Finds a graph's communities by Louvain's method (Blondel, Guillaume, Lambiotte and Lefebvre)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.kernel import kernel
from kronfw._base.rows import compact, memberships, renumbered

_MAX_SWEEPS = 8  # the next round corrects what these leave
_MAX_ROUNDS = 30
_SHUFFLED = 4_096  # nodes


def communities(
    W: Any, resolution: float, context: Context, within: np.ndarray | None = None
) -> np.ndarray:
    """Return a community for each node of a sparse graph, by greedy gains in modularity.

    Parameters
    ----------
    W : sparse array
        Symmetric and non-negative.
    resolution : float
        A graph with no clear groups falls into about this many communities, or a few times more.
        A clear group stays whole, unless it is larger than those would be.
    context : Context
    within : ndarray of int, optional
        Labels that no community crosses. The nodes with no links form one community in each.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> from scipy import sparse
    >>> triangles = sparse.block_diag([np.ones((3, 3))] * 2)
    >>> kronfw.communities(triangles, 1, kronfw.Context(6)).tolist()
    [0, 0, 0, 1, 1, 1]
    """
    W = compact(W).astype(np.float32, copy=False)
    cells = np.arange(W.shape[0], dtype=np.int32)
    bounds = np.zeros_like(cells) if within is None else within.astype(np.int32)
    for _ in range(_MAX_ROUNDS):
        moved = _local_moves(W, bounds, resolution, context)
        size = moved.max() + 1
        if size == W.shape[0]:
            break
        homes = np.empty(size, np.int32)
        homes[moved] = bounds
        W = contracted(W, moved, size)
        bounds = homes
        cells = moved[cells]
    return cells


def contracted(W: sparse.csr_array, cells: np.ndarray, size: int) -> sparse.csr_array:
    """Return the graph that has a node for each of so many cells."""
    renamed = sparse.csr_array((W.data, cells[W.indices], W.indptr), (W.shape[0], size))
    return compact(memberships(cells, size).T.tocsr() @ renamed)


def _local_moves(W: Any, bounds: np.ndarray, resolution: float, context: Context) -> np.ndarray:
    size = W.shape[0]
    cells = np.arange(size, dtype=np.int32)
    degrees = W @ np.ones(size)
    # Solvers put near nodes close together, so a local shuffle suits the cache.
    order = np.argsort(np.arange(size) + _SHUFFLED * context.rng().random(size))
    price = resolution / (degrees.sum() + 1e-300)
    work = (
        cells,
        degrees,
        degrees.copy(),
        np.zeros(size),
        np.empty(size + 1, np.uint32),
        degrees > 0,
    )
    _move_between_cells(W.indptr, W.indices, W.data, bounds, order, price, *work)
    return renumbered(np.where(degrees > 0, cells + bounds.max() + 1, bounds))


@kernel
def _move_between_cells(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    order: np.ndarray,
    price: float,
    cells: np.ndarray,
    degrees: np.ndarray,
    volumes: np.ndarray,
    pulls: np.ndarray,
    near: np.ndarray,
    waiting: np.ndarray,
) -> None:
    """Let each node join the neighbouring cell that gains the most modularity.

    After the first sweep, a node waits only if a neighbour has moved to a cell other than its own.
    """
    for _ in range(_MAX_SWEEPS):
        for node in order:
            if not waiting[node]:
                continue
            waiting[node] = False
            home = cells[node]
            n_near = np.uint32(0)
            first = np.uint64(starts[node])
            last = np.uint64(starts[node + 1])
            for edge in range(first, last):
                other = np.uint32(others[edge])
                weight = weights[edge] * ((other != node) & (bounds[other] == bounds[node]))
                cell = near[n_near] = np.uint32(cells[other])
                n_near += np.uint32((pulls[cell] == 0) & (weight > 0))
                pulls[cell] += weight
            volumes[home] -= degrees[node]
            target = home
            best = pulls[home] - price * degrees[node] * volumes[home]
            for place in range(n_near):
                cell = near[place]
                gain = pulls[cell] - price * degrees[node] * volumes[cell]
                if gain > best:
                    target = np.int32(cell)
                    best = gain
                pulls[cell] = 0
            volumes[target] += degrees[node]
            cells[node] = target
            for edge in range(first, last if target != home else first):
                other = np.uint32(others[edge])
                waiting[other] |= cells[other] != target
