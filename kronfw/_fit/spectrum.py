"""The leading eigenvectors of a graph that may be disconnected.

Each component has the eigenvalue 1, and iterative solvers miss repeated eigenvalues. So the
components are found first, and a backend sees one at a time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kronfw._base.context import Context
from kronfw._framework.contracts import checked_eigenpairs
from kronfw._framework.parts import Matrix, SpectralBackend

_FRAGMENT = 0.01  # of the mean cluster size: a smaller component is too small to be a cluster
_MAX_EXTRA_COMPONENTS = 200  # they are compared pair by pair; the smaller are fragments
_MANY_CLUSTERS = (
    200  # with fewer, all eigenvectors at once are cheap, and find small clusters better
)
_NODES_PER_CLUSTER = 4  # with fewer, the parts of a graph could not be cut often enough
VECTORS_PER_STEP = 30  # two steps then make a thousand clusters
_GAP = 3.0  # real classes that touch stay under 2


@dataclass(frozen=True)
class Spectrum:
    """Eigenpairs of D^(−1/2)·W·D^(−1/2), and the components behind them.

    Attributes
    ----------
    values : ndarray of shape (n_vectors,)
    vectors : ndarray of shape (n_nodes, n_vectors)
    components : ndarray of shape (n_nodes,)
        Numbered by size, the largest first. Isolated nodes and fragments have −1, and zero vectors.
    n_isolated : int
    """

    values: np.ndarray
    vectors: np.ndarray
    components: np.ndarray
    n_isolated: int

    @property
    def n_components(self) -> int:
        return int(self.components.max()) + 1

    def has_gap(self, n: int) -> bool:
        """Whether n clusters are plain: one more would cost many times as much to cut off."""
        costs = 1 - self.values
        return self.n_components >= n or (len(costs) > n and costs[n] > _GAP * costs[n - 1])


def spectrum_of(W: Matrix, n_vectors: int, backend: SpectralBackend, context: Context) -> Spectrum:
    """For very many clusters in a sparse graph, find only the vectors of a first division."""
    size = W.shape[0]
    if (
        sparse.issparse(W)
        and _MANY_CLUSTERS < (context.n_clusters or 0) < size / _NODES_PER_CLUSTER
    ):
        n_vectors = min(n_vectors, VECTORS_PER_STEP)
    degrees = W @ np.ones(size, np.float32)
    components, n_isolated = _components(W, degrees, context.n_clusters or n_vectors)
    count = components.max() + 1
    if count == 1 and components.min() == 0:
        values, vectors = checked_eigenpairs(backend, W, min(n_vectors, size), context)
        return Spectrum(values, vectors, components, n_isolated)

    settled = count >= min(context.n_clusters or n_vectors, n_vectors)  # they are all it needs
    pairs = []
    for component in range(min(count, n_vectors)):
        nodes = np.flatnonzero(components == component)
        if settled or len(nodes) == 1:
            values, vectors = np.ones(1), np.sqrt(degrees[nodes, None] / degrees[nodes].sum())
        else:
            wanted = min(2 * n_vectors * len(nodes) // size + 4, n_vectors - count + 1, len(nodes))
            values, vectors = checked_eigenpairs(backend, subgraph(W, nodes), wanted, context)
            values = np.r_[1, np.minimum(values[1:], 1 - 1e-9)]
        pairs += [(value, nodes, vector) for value, vector in zip(values, vectors.T, strict=True)]
    pairs = sorted(pairs, key=lambda pair: -pair[0])[:n_vectors]
    vectors = np.zeros((size, len(pairs)), np.float32)
    for column, (_, nodes, vector) in enumerate(pairs):
        vectors[nodes, column] = vector
    return Spectrum(np.array([pair[0] for pair in pairs]), vectors, components, n_isolated)


def _components(W: Matrix, degrees: np.ndarray, n_clusters: int) -> tuple[np.ndarray, int]:
    if isinstance(W, LinearOperator):  # it has no edges to follow
        found = np.where(degrees > 0, 0, np.arange(1, len(degrees) + 1))
    elif isinstance(W, np.ndarray) and (W > 0).sum(axis=0).min() > len(W) / 2:
        found = np.zeros(len(W), int)
    else:
        # In a symmetric graph the strong components are the components, and need no transpose.
        edges = W if sparse.issparse(W) and W.data.all() else sparse.csr_array(W > 0)
        found = connected_components(edges, connection="strong")[1]
    sizes = np.bincount(found)
    least = max(_FRAGMENT * min(len(found) / n_clusters, sizes.max()), 2)
    kept = np.argsort(-sizes, kind="stable")[: n_clusters + _MAX_EXTRA_COMPONENTS]
    kept = kept[sizes[kept] >= least]
    numbers = np.full(len(sizes), -1, np.int32)
    numbers[kept] = np.arange(len(kept))
    return numbers[found], int(np.sum(sizes == 1))


def subgraph(W: Matrix, nodes: np.ndarray) -> Matrix:
    if isinstance(W, LinearOperator):
        pick = aslinearoperator(sparse.eye_array(W.shape[0], format="csr")[nodes])
        return pick @ W @ pick.T
    if isinstance(W, np.ndarray):
        return W[np.ix_(nodes, nodes)]
    return W[nodes][:, nodes]
