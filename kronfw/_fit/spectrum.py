"""The leading eigenvectors of a graph that may be disconnected.

Each component has the eigenvalue 1, and iterative solvers miss repeated eigenvalues. So the
components are found first, and a backend sees one at a time.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kronfw._base.context import Context
from kronfw._framework.contracts import checked_eigenpairs
from kronfw._framework.parts import Matrix, SpectralBackend, Spectrum

_FRAGMENT = 0.01  # of the mean cluster size: a smaller component gets no eigenvector
_MAX_EXTRA_COMPONENTS = 200  # they are compared pair by pair; the smaller are fragments


def spectrum_of(
    backend: SpectralBackend,
    W: Matrix,
    n_vectors: int,
    context: Context,
    components: np.ndarray | None = None,
    node_sizes: np.ndarray | None = None,
) -> Spectrum:
    """``components`` are those of an earlier spectrum of W. One vector needs no backend.

    ``node_sizes`` has the number of points that each node stands for, if that is not 1.
    """
    size = W.shape[0]
    n_clusters = context.n_clusters or n_vectors
    degrees = W @ np.ones(size, np.float32)
    again = partial(spectrum_of, backend)
    if components is None:
        components = _components(W, degrees, n_clusters, node_sizes)
    count = components.max() + 1
    settled = count >= min(n_clusters, n_vectors)  # the components are all that is needed
    if count == 1 and components.min() == 0 and not settled:
        values, vectors = checked_eigenpairs(backend, W, min(n_vectors, size), context)
        return Spectrum(values, vectors, components, again)

    pairs = []
    for component in range(min(count, n_vectors)):
        nodes = np.flatnonzero(components == component)
        if settled or len(nodes) == 1:
            values = np.ones(1)
            vectors = np.sqrt(degrees[nodes, None] / degrees[nodes].sum())
        else:
            wanted = min(2 * n_vectors * len(nodes) // size + 4, n_vectors - count + 1, len(nodes))
            values, vectors = checked_eigenpairs(backend, _subgraph(W, nodes), wanted, context)
            values = np.r_[1, np.minimum(values[1:], 1 - 1e-9)]
        pairs += [(value, nodes, vector) for value, vector in zip(values, vectors.T, strict=True)]
    pairs = sorted(pairs, key=lambda pair: -pair[0])[:n_vectors]
    vectors = np.zeros((size, len(pairs)), np.float32)
    for column, (_, nodes, vector) in enumerate(pairs):
        vectors[nodes, column] = vector
    return Spectrum(np.array([pair[0] for pair in pairs]), vectors, components, again)


def _components(W: Matrix, degrees: np.ndarray, n_clusters: int, node_sizes: Any) -> np.ndarray:
    if isinstance(W, LinearOperator):  # it has no edges to follow
        found = np.where(degrees > 0, 0, np.arange(1, len(degrees) + 1))
    elif isinstance(W, np.ndarray) and (W > 0).sum(axis=0).min() > len(W) / 2:
        found = np.zeros(len(W), int)
    else:
        found = _connected(sparse.csr_array(W if sparse.issparse(W) and W.data.all() else W > 0))
    sizes = np.bincount(found, node_sizes)
    least = max(_FRAGMENT * min(sizes.sum() / n_clusters, sizes.max()), 2)
    sizes[found[degrees <= 0]] = 0
    kept = np.argsort(-sizes, kind="stable")[: n_clusters + _MAX_EXTRA_COMPONENTS]
    kept = kept[sizes[kept] >= least]
    numbers = np.full(len(sizes), -1, np.int32)
    numbers[kept] = np.arange(len(kept))
    return numbers[found]


def _connected(edges: sparse.csr_array) -> np.ndarray:
    edges.data = np.broadcast_to(1.0, edges.nnz)  # or SciPy would copy the weights to doubles
    if len(breadth_first_order(edges, 0, return_predecessors=False)) == edges.shape[0]:
        return np.zeros(edges.shape[0], np.int32)
    # In a symmetric graph the strong components are the components, and need no transpose.
    return connected_components(edges, connection="strong")[1]


def _subgraph(W: Matrix, nodes: np.ndarray) -> Matrix:
    if isinstance(W, LinearOperator):
        pick = aslinearoperator(sparse.eye_array(W.shape[0], format="csr")[nodes])
        return pick @ W @ pick.T
    if isinstance(W, np.ndarray):
        return W[np.ix_(nodes, nodes)]
    if not W.data.all():  # a stored zero may lead out of the component
        return W[nodes][:, nodes]
    rows = W[nodes]
    places = np.empty(W.shape[0], W.indices.dtype)
    places[nodes] = np.arange(len(nodes))
    return sparse.csr_array((rows.data, places[rows.indices], rows.indptr), (len(nodes),) * 2)
