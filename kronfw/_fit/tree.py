"""A hierarchy of clusters: Louvain's method makes small cells, and the Paris algorithm merges them.

Two groups are as close as the weight between them, over the weight that chance would put there
(Bonald, Charpentier, Galland and Hollocou). The closest two merge first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from kronfw._base.communities import communities, contracted
from kronfw._base.context import Context
from kronfw._base.kernel import kernel
from kronfw._base.rows import unit_rows
from kronfw._fit.graph import Graph

_MAX_CELLS = 2_000  # the table of links between cells is dense
_FAINT = 0.02  # of the closeness that chance gives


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
    else:  # it has no edges to follow, so each node joins a pivot of the eigenvectors' QR
        V = graph.spectrum.vectors
        pivots = V[qr(V.T, mode="r", pivoting=True)[1][: V.shape[1]]]
        groups = np.c_[np.zeros(n_nodes), V @ unit_rows(pivots).T].argmax(axis=1)
        cells = np.unique(bounds * (groups.max() + 1) + groups, return_inverse=True)[1]
    cells = cells.astype(np.int32)
    homes = np.empty(cells.max() + 1, np.int64)
    homes[cells] = bounds
    links = graph.links(cells, len(homes))
    links /= links.sum() + 1e-300
    volumes = links.sum(axis=1) + 1e-12
    if likeness is not None:
        faint = (_FAINT * likeness[:, homes] * volumes)[homes]
        faint *= volumes[:, None]
        links += faint
    return Tree(cells[graph.nodes], *paris(links, volumes, homes))


def _cells(W: sparse.csr_array, bounds: np.ndarray, wanted: float, context: Context) -> np.ndarray:
    """Return about this many communities, within the bounds."""
    resolution = min(wanted, _MAX_CELLS) / 2
    cells = joined = communities(W, resolution, context, bounds)
    while cells.max() >= _MAX_CELLS and resolution > 1:
        resolution /= 2
        W = contracted(W, joined, joined.max() + 1)
        homes = np.empty(cells.max() + 1, np.int32)
        homes[cells] = bounds
        joined = communities(W, resolution, context, homes)
        cells = joined[cells]
    if cells.max() >= _MAX_CELLS:  # so many components: the smallest of each cluster become one
        is_small = np.argsort(np.argsort(-np.bincount(cells))) >= _MAX_CELLS
        cells = np.unique(np.where(is_small[cells], -1 - bounds, cells), return_inverse=True)[1]
    return cells


def paris(
    links: np.ndarray, volumes: np.ndarray, homes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the closest two groups until one is left; those that share a home go first."""
    size = len(links)
    merges = np.empty((size - 1, 2), np.int64)
    ranks = np.empty(size - 1)
    closeness = np.empty(size - 1)
    work = np.empty(size, np.int64), np.full(size, np.inf)
    symmetric = links + links.T
    symmetric /= 2
    symmetric += 1e-30
    _follow_chains(symmetric, volumes, homes, *work, merges, ranks, closeness)
    order = np.argsort(-ranks, kind="stable")
    return merges[order], closeness[order]


@kernel
def _follow_chains(
    links: np.ndarray,
    volumes: np.ndarray,
    homes: np.ndarray,
    chain: np.ndarray,
    born: np.ndarray,
    merges: np.ndarray,
    ranks: np.ndarray,
    closeness: np.ndarray,
) -> None:
    """The nearest-neighbour chain algorithm. ``born`` is the rank of each group's last merge."""
    length = 0
    for step in range(len(merges)):
        if length == 0:
            # The lower number stands for a merged pair, so 0 always lives.
            chain[0] = 0
            length = 1
        while True:
            a = chain[length - 1]
            previous = chain[length - 2] if length > 1 else -1
            b = -1
            best = 0.0
            for other in range(len(links)):
                if other != a and volumes[other] > 0:
                    rank = links[a, other] / (volumes[a] * volumes[other])
                    rank *= 1e100 if homes[a] == homes[other] else 1.0
                    if rank > best or (rank == best and other == previous):
                        b = other
                        best = rank
            if b == previous:
                break
            chain[length] = b
            length = length + 1
        kept = min(a, b)
        joined = max(a, b)
        length = length - 2
        merges[step, 0] = kept
        merges[step, 1] = joined
        closeness[step] = links[a, b] / (volumes[a] * volumes[b])
        ranks[step] = born[kept] = min(best, born[a], born[b])  # or rounding could reorder them
        for other in range(len(links)):
            links[kept, other] = links[other, kept] = links[kept, other] + links[joined, other]
        volumes[kept] = volumes[a] + volumes[b]
        volumes[joined] = 0.0
