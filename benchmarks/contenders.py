"""What is timed. Each returns an unfitted estimator, and imports only what it needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

NEIGHBOURS = 6
_PROBES = 8


def kronfw(n_clusters: int | str, **settings: Any) -> Any:
    from kronfw import SubspaceClustering

    return SubspaceClustering(n_clusters, random_state=0, **settings)


def uncounted(n_clusters: int) -> Any:
    return kronfw("auto")


def evoc(n_clusters: int, counted: bool = True) -> Any:
    """With no seed, since one would hold it to a single thread."""
    from evoc import EVoC

    return EVoC(approx_n_clusters=n_clusters if counted else None)


class Scanpy:
    """Its tutorial's steps, from counts to Leiden, which takes no count."""

    def __init__(self, n_clusters: int) -> None:
        pass

    def fit_predict(self, X: Any) -> np.ndarray:
        import scanpy as sc
        from pynndescent import PyNNDescentTransformer

        class Neighbours(PyNNDescentTransformer):
            """scanpy's own choice, which must give it a matrix and not a sparse array."""

            def fit_transform(self, X: Any) -> sparse.csr_matrix:
                return sparse.csr_matrix(super().fit_transform(X))

        sc.settings.n_jobs = -1
        cells = sc.AnnData(sparse.csr_matrix(X, copy=True))
        sc.pp.normalize_total(cells)
        sc.pp.log1p(cells)
        sc.pp.highly_variable_genes(cells, n_top_genes=2_000)
        sc.pp.pca(cells)
        sc.pp.neighbors(cells, transformer=Neighbours(n_neighbors=15, n_jobs=-1, random_state=0))
        sc.tl.leiden(cells, flavor="igraph", n_iterations=2)
        return cells.obs["leiden"].cat.codes.to_numpy()


def spectral(n_clusters: int, solver: str = "amg", affinity: str = "nearest_neighbors") -> Any:
    return SpectralClustering(
        n_clusters,
        affinity=affinity,
        n_neighbors=NEIGHBOURS,
        eigen_solver=solver,
        assign_labels="cluster_qr",  # faster than k-means, with no restarts
        n_jobs=-1,
        random_state=0,
    )


def everyday_spectral(n_clusters: int) -> Any:
    graph = {"affinity": "nearest_neighbors", "n_neighbors": 10, "n_jobs": -1}
    return SpectralClustering(n_clusters, eigen_solver="lobpcg", random_state=0, **graph)


def approximate(search: Callable[[np.ndarray], np.ndarray], n_clusters: int) -> Any:
    def graph(X: np.ndarray) -> sparse.csr_matrix:
        found = search(X).ravel()
        rows = np.repeat(np.arange(len(X)), NEIGHBOURS)[found >= 0]
        W = sparse.csr_matrix((np.full(len(rows), 0.5), (rows, found[found >= 0])), (len(X),) * 2)
        return W + W.T

    return make_pipeline(FunctionTransformer(graph), spectral(n_clusters, affinity="precomputed"))


def _faiss(X: np.ndarray) -> np.ndarray:
    import faiss

    index = faiss.index_factory(X.shape[1], f"IVF{int(len(X) ** 0.5)},Flat")
    index.cp.min_points_per_centroid, index.cp.max_points_per_centroid = 1, 40
    index.nprobe = _PROBES
    index.train(X)
    index.add(X)
    return index.search(X, NEIGHBOURS)[1]


def _pynndescent(X: np.ndarray) -> np.ndarray:
    from pynndescent import NNDescent

    # Its search is unreliable with lists as short as those that are kept.
    index = NNDescent(X, n_neighbors=2 * NEIGHBOURS, n_jobs=-1, random_state=0)
    return index.neighbor_graph[0][:, :NEIGHBOURS]


PEERS: dict[str, Callable[[int], Any]] = {
    "scikit-learn, amg": spectral,
    "scikit-learn, lobpcg": partial(spectral, solver="lobpcg"),
    "FAISS + amg": partial(approximate, _faiss),
    "PyNNDescent + amg": partial(approximate, _pynndescent),
    "k-means": partial(KMeans, random_state=0),
}
