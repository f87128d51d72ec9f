"""Everyday clusterers on kronfw's features, which show what the features alone give."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.decomposition import PCA
from sklearn.neighbors import kneighbors_graph
from threadpoolctl import threadpool_limits

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._cli.trial import cluster_count
from kronfw._data import Dataset
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry
from kronfw._framework.settings import thread_count

_AXES = 100  # the usual preparation for these methods
_LEIDEN_NEIGHBOURS, _LEIDEN_STEPS = 15, 12  # scanpy's default; steps towards the count


def _kmeans(points: np.ndarray, n: int, seed: int) -> np.ndarray:
    return KMeans(n, n_init=10, random_state=seed).fit_predict(points)


def _spectral(neighbours: int, points: np.ndarray, n: int, seed: int) -> np.ndarray:
    options = {"affinity": "nearest_neighbors", "n_neighbors": neighbours, "n_jobs": -1}
    return SpectralClustering(n, random_state=seed, **options).fit_predict(points)


def _umap(points: np.ndarray, n: int, seed: int) -> np.ndarray:
    model = _extra("umap").UMAP(n_components=10, min_dist=0, random_state=seed, n_jobs=1)
    return _kmeans(model.fit_transform(points), n, seed)


def _leiden(points: np.ndarray, n: int | str, seed: int) -> np.ndarray:
    """At the resolution 1, or at the one that comes nearest to the count."""
    igraph = _extra("igraph")
    edges = np.column_stack(kneighbors_graph(points, _LEIDEN_NEIGHBOURS).nonzero())
    graph = igraph.Graph(len(points), edges.tolist()).simplify()
    igraph.set_random_number_generator(random.Random(seed))

    def at(log_resolution: float) -> np.ndarray:
        return np.array(
            graph.community_leiden("modularity", resolution=10**log_resolution).membership
        )

    if isinstance(n, str):
        return at(0)
    low, high, found = -3.0, 3.0, []
    for _ in range(_LEIDEN_STEPS):
        found.append(at(middle := (low + high) / 2))
        if (count := found[-1].max() + 1) == n:
            break
        low, high = (middle, high) if count < n else (low, middle)
    return min(found, key=lambda labels: abs(labels.max() + 1 - n))


def _extra(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        advice = "In kronfw's checkout, run: pip install '.[benchmarks]'"
        raise InputError(f"This peer needs {module}. {advice}") from error


PEERS: dict[str, Callable[..., np.ndarray]] = {
    "kmeans": _kmeans,
    "spectral": partial(_spectral, 6),
    "spectral10": partial(_spectral, 10),
    "umap": _umap,
    "leiden": _leiden,
}


def fit_peer(name: str, config: Config, dataset: Dataset) -> tuple[None, np.ndarray, None]:
    n_clusters, seed = cluster_count(config, dataset), config["seed"]
    context = Context(
        dataset.X.shape[0],
        seed=seed,
        n_jobs=thread_count(config["n_jobs"]),
        sample_shape=dataset.image_shape,
    )
    features = registry().create("features", config["features"])
    with threadpool_limits(1):
        fit_features(features, dataset.X, context)
        points = checked_features(features, dataset.X, context)
    if config["experiment"]["sets"] and min(points.shape) > _AXES:
        points = PCA(_AXES, random_state=seed).fit_transform(points)
    return None, PEERS[name](points, n_clusters, seed), None
