"""Cuts a graph into many small, pure cells, and merges those into a tree.

Two groups are as close as the weight between them, over the weight that chance would put there
(Bonald, Charpentier, Galland and Hollocou). The closest two merge first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.kernel import kernel
from kronfw._base.rows import compact
from kronfw._fit.graph import Graph
from kronfw._fit.partition.cut import links_between
from kronfw._fit.partition.kmeans import kmeans

_MAX_SWEEPS = 8  # the next round mends what these leave
_MAX_CELLS = 2_000  # the table of links between cells is dense
_MAX_ROUNDS = 30
_FAINT = 0.02  # a closeness below this is stray links


@dataclass(frozen=True)
class Tree:
    """Nested partitions of some points.

    Attributes
    ----------
    cells : ndarray of shape (n_points,)
    merges : ndarray of shape (n_cells − 1, 2)
        In order: a cell that stands for one group, and one for the group that joins it.
    closeness : ndarray of shape (n_cells − 1,)
    """

    cells: np.ndarray
    merges: np.ndarray
    closeness: np.ndarray

    @property
    def n_cells(self) -> int:
        return len(self.merges) + 1

    def labels(self, n: int) -> np.ndarray:
        owners = np.arange(self.n_cells)
        for kept, joined in self.merges[: self.n_cells - n][::-1]:
            owners[joined] = owners[kept]
        return np.unique(owners, return_inverse=True)[1][self.cells]

    @property
    def steps(self) -> np.ndarray:
        """For each count: the log of how much closer the last merge was than the next would be."""
        closeness = np.log(self.closeness[::-1] + _FAINT)
        return np.r_[0, 0, np.diff(closeness), 0]

    def sharpest(self, how_many: int, most: int) -> np.ndarray:
        """Return the counts from 2 to ``most`` that have the biggest steps."""
        return 2 + np.argsort(-self.steps[2 : most + 1], kind="stable")[:how_many]


def tree_of(
    graph: Graph,
    size: float,
    context: Context,
    labels: np.ndarray | None = None,
    likeness: np.ndarray | None = None,
) -> Tree:
    """Grow a tree from cells of at most about ``size`` nodes.

    If ``labels`` are given, they are one of its levels. ``likeness``, from 0 to 1 for each pair of
    those clusters, then decides between the ones that the graph hardly links.
    """
    n_nodes = graph.W.shape[0]
    bounds = np.zeros(n_nodes, np.int32) if labels is None else graph.in_node_order(labels)
    if size >= n_nodes and labels is not None:
        cells = bounds
    elif sparse.issparse(graph.W):
        cells = _cells(graph.W, bounds, n_nodes / size, context)
    else:  # it has no edges to follow
        groups = kmeans(graph.spectrum, len(graph.spectrum.values), context) + 1
        cells = np.unique(bounds * (groups.max() + 1) + groups, return_inverse=True)[1]
    cells = cells.astype(np.int32)
    homes = np.empty(cells.max() + 1, np.int64)
    homes[cells] = bounds
    links = links_between(graph.W, cells)
    links /= links.sum() + 1e-300
    volumes = links.sum(axis=1) + 1e-12
    if likeness is not None:
        links += _FAINT * likeness[np.ix_(homes, homes)] * np.outer(volumes, volumes)
    return Tree(cells[graph.nodes], *_merge(links, volumes, homes))


def _cells(W: sparse.csr_array, bounds: np.ndarray, wanted: float, context: Context) -> np.ndarray:
    """Louvain's method, at a resolution that leaves about this many cells, within the bounds."""
    cells, resolution = np.arange(W.shape[0]), wanted / 2
    for _ in range(_MAX_ROUNDS):
        order = context.rng().permutation(W.shape[0])
        moved = _gather(W.indptr, W.indices, W.data, bounds, order, resolution)
        moved = np.where(np.diff(W.indptr) > 0, moved, -1 - bounds)  # nodes with no links
        firsts, moved = np.unique(moved, return_index=True, return_inverse=True)[1:]
        if len(firsts) == W.shape[0]:
            if len(firsts) <= _MAX_CELLS:
                break
            resolution /= 2
        members = sparse.csr_array((np.ones(len(moved), W.dtype), moved, np.arange(len(moved) + 1)))
        W, bounds, cells = compact(members.T @ W @ members), bounds[firsts], moved[cells]
    if W.shape[0] > _MAX_CELLS:  # so many components: the smallest of each cluster become one
        small = np.argsort(np.argsort(-np.bincount(cells))) >= _MAX_CELLS
        names = np.where(small, -1 - bounds, np.arange(len(bounds)))
        cells = np.unique(names, return_inverse=True)[1][cells]
    return cells


@kernel
def _gather(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    order: np.ndarray,
    resolution: float,
) -> np.ndarray:
    """Let each node join the neighbouring cell that gains the most modularity."""
    size = len(order)
    cells, degrees, pulls = np.arange(size), np.zeros(size), np.zeros(size)
    for node in range(size):
        degrees[node] = weights[starts[node] : starts[node + 1]].sum()
    volumes, price = degrees.copy(), resolution / (degrees.sum() + 1e-300)
    for _ in range(_MAX_SWEEPS):
        moves = 0
        for node in order:
            home, edges = cells[node], range(starts[node], starts[node + 1])
            for edge in edges:
                if others[edge] != node and bounds[others[edge]] == bounds[node]:
                    pulls[cells[others[edge]]] += weights[edge]
            volumes[home] -= degrees[node]
            target, best = home, pulls[home] - price * degrees[node] * volumes[home]
            for edge in edges:
                cell = cells[others[edge]]
                gain = pulls[cell] - price * degrees[node] * volumes[cell]
                if pulls[cell] > 0 and gain > best:
                    target, best = cell, gain
                pulls[cell] = 0
            volumes[target] += degrees[node]
            cells[node] = target
            moves += target != home
        if moves <= size // 100:
            break
    return cells


def _merge(
    links: np.ndarray, volumes: np.ndarray, homes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the closest two groups until one is left; those that share a home go first."""
    size = len(links)
    alive = np.ones(size, bool)

    def ranks(rows: np.ndarray) -> np.ndarray:
        # Among groups with no link at all, the smallest merge first.
        ratio = (links[rows] + 1e-30) / (volumes[rows, None] * volumes)
        found = np.where(alive, np.log(ratio) + 1e3 * (homes[rows, None] == homes), -np.inf)
        found[np.arange(len(rows)), rows] = -np.inf
        return found

    table = ranks(np.arange(size))
    nearest, best = table.argmax(axis=1), table.max(axis=1)
    merges, closeness = np.empty((size - 1, 2), np.int64), np.empty(size - 1)
    for step in range(size - 1):
        kept, joined = merges[step] = np.sort([best.argmax(), nearest[best.argmax()]])
        closeness[step] = links[kept, joined] / (volumes[kept] * volumes[joined])
        links[kept] += links[joined]
        links[:, kept] += links[:, joined]
        volumes[kept] += volumes[joined]
        alive[joined], best[joined] = False, -np.inf
        # A merged group is no closer to any other than the closer of its parts was.
        stale = alive & ((nearest == kept) | (nearest == joined))
        stale[kept] = True
        table = ranks(np.flatnonzero(stale))
        nearest[stale], best[stale] = table.argmax(axis=1), table.max(axis=1)
    return merges, closeness
