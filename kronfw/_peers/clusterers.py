"""Each peer takes the points, the number of clusters or None, and a seed. It returns labels."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import HDBSCAN, KMeans, SpectralClustering
from sklearn.neighbors import kneighbors_graph

from kronfw._base.errors import InputError

_NEIGHBOURS = 6  # of each point, in the graphs of spectral clustering
_PROBES = 8  # of FAISS's lists
_LEIDEN_NEIGHBOURS = 15  # scanpy's default
_LEIDEN_STEPS = 12  # of the bisection for the resolution that gives the count
_LEAST_SHARE = 0.01  # of the rows, in a cluster of HDBSCAN


def _kmeans(points: Any, n: int, seed: int, starts: int = 10) -> np.ndarray:
    return KMeans(n, n_init=starts, random_state=seed).fit_predict(points)


def _spectral(points: Any, n: int, seed: int, **options: Any) -> np.ndarray:
    options = {"affinity": "nearest_neighbors", "n_neighbors": _NEIGHBOURS} | options
    return SpectralClustering(n, random_state=seed, n_jobs=-1, **options).fit_predict(points)


# For large data. QR is faster than k-means, with no restarts.
_amg = partial(_spectral, eigen_solver="amg", assign_labels="cluster_qr")


def _on_neighbours(neighbours: np.ndarray, n: int, seed: int) -> np.ndarray:
    size = len(neighbours)
    found = neighbours.ravel() >= 0
    rows = np.repeat(np.arange(size), _NEIGHBOURS)[found]
    columns = neighbours.ravel()[found]
    W = sparse.csr_matrix((np.full(len(rows), 0.5), (rows, columns)), (size, size))
    return _amg(W + W.T, n, seed, affinity="precomputed")


def _faiss(points: Any, n: int, seed: int) -> np.ndarray:
    index = _extra("faiss").index_factory(points.shape[1], f"IVF{int(len(points) ** 0.5)},Flat")
    index.cp.min_points_per_centroid = 1
    index.cp.max_points_per_centroid = 40
    index.nprobe = _PROBES
    index.train(points)
    index.add(points)
    return _on_neighbours(index.search(points, _NEIGHBOURS)[1], n, seed)


def _pynndescent(points: Any, n: int, seed: int) -> np.ndarray:
    # Its search is unreliable with lists as short as those that are kept.
    options = {"n_neighbors": 2 * _NEIGHBOURS, "n_jobs": -1, "random_state": seed}
    index = _extra("pynndescent").NNDescent(points, **options)
    return _on_neighbours(index.neighbor_graph[0][:, :_NEIGHBOURS], n, seed)


def _umap(points: Any, n: int, seed: int) -> np.ndarray:
    model = _extra("umap").UMAP(n_components=10, min_dist=0, random_state=seed, n_jobs=1)
    return _kmeans(model.fit_transform(points), n, seed)


def _leiden(points: Any, n: int | None, seed: int) -> np.ndarray:
    """At the resolution 1, or at the one that comes nearest to the count."""
    igraph = _extra("igraph")
    edges = np.column_stack(kneighbors_graph(points, _LEIDEN_NEIGHBOURS).nonzero())
    graph = igraph.Graph(len(points), edges.tolist()).simplify()
    igraph.set_random_number_generator(random.Random(seed))

    def at(log_resolution: float) -> np.ndarray:
        communities = graph.community_leiden("modularity", resolution=10**log_resolution)
        return np.array(communities.membership)

    if n is None:
        return at(0)
    low = -3.0
    high = 3.0
    found = []
    for _ in range(_LEIDEN_STEPS):
        middle = (low + high) / 2
        found.append(at(middle))
        count = found[-1].max() + 1
        if count == n:
            break
        if count < n:
            low = middle
        else:
            high = middle
    return min(found, key=lambda labels: abs(labels.max() + 1 - n))


def _hdbscan(points: Any, n: int | None, seed: int) -> np.ndarray:
    """It takes no count."""
    return HDBSCAN(max(round(_LEAST_SHARE * len(points)), 5), copy=True).fit_predict(points)


def _genie(points: Any, n: int, seed: int) -> np.ndarray:
    return _extra("genieclust").Genie(n_clusters=n, gini_threshold=0.3).fit_predict(points)


def _evoc(points: Any, n: int | None, seed: int) -> np.ndarray:
    """With no seed, since one would hold it to a single thread."""
    return _extra("evoc").EVoC(approx_n_clusters=n).fit_predict(points)


def _scanpy(counts: Any, n: int | None, seed: int) -> np.ndarray:
    """Its tutorial's steps, from counts to Leiden, which takes no count."""
    scanpy = _extra("scanpy")
    scanpy.settings.n_jobs = -1
    cells = scanpy.AnnData(sparse.csr_matrix(counts, copy=True))
    scanpy.pp.normalize_total(cells)
    scanpy.pp.log1p(cells)
    scanpy.pp.highly_variable_genes(cells, n_top_genes=2_000)
    scanpy.pp.pca(cells)

    class Search(_extra("pynndescent").PyNNDescentTransformer):  # type: ignore[misc]
        """scanpy's own choice, but scanpy must get a matrix and not a sparse array."""

        def fit_transform(self, X: Any) -> sparse.csr_matrix:
            return sparse.csr_matrix(super().fit_transform(X))

    scanpy.pp.neighbors(cells, transformer=Search(15, n_jobs=-1, random_state=seed))
    scanpy.tl.leiden(cells, flavor="igraph", n_iterations=2)
    return cells.obs["leiden"].cat.codes.to_numpy()


def _extra(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        advice = "In kronfw's checkout, run: pip install '.[benchmarks]'"
        raise InputError(f"This peer needs {module}. {advice}") from error


PEERS: dict[str, Callable[..., np.ndarray]] = {
    "kmeans": _kmeans,
    "kmeans_once": partial(_kmeans, starts=1),
    "spectral": _spectral,
    "spectral10": partial(_spectral, n_neighbors=10),
    "spectral10_lobpcg": partial(_spectral, n_neighbors=10, eigen_solver="lobpcg"),
    "amg": _amg,
    "faiss": _faiss,
    "pynndescent": _pynndescent,
    "umap": _umap,
    "leiden": _leiden,
    "hdbscan": _hdbscan,
    "genie": _genie,
    "evoc": _evoc,
    "scanpy": _scanpy,
}
