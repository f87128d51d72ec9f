"""scikit-learn's clusterers on kronfw's features, which show what the features alone give."""

from __future__ import annotations

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering
from threadpoolctl import threadpool_limits

from kronfw._base.context import Context
from kronfw._cli.composition import Config
from kronfw._cli.trial import cluster_count
from kronfw._data import Dataset
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry
from kronfw._framework.settings import thread_count

PEERS = {
    "kmeans": lambda n, seed: KMeans(n, n_init=10, random_state=seed),
    "spectral": lambda n, seed: SpectralClustering(
        n, affinity="nearest_neighbors", n_neighbors=6, random_state=seed, n_jobs=-1
    ),
}


def fit_peer(name: str, config: Config, dataset: Dataset) -> tuple[None, np.ndarray, None]:
    n_clusters, seed = cluster_count(config, dataset), config["seed"]
    context = Context(
        dataset.X.shape[0],
        n_clusters,
        seed=seed,
        n_jobs=thread_count(config["n_jobs"]),
        sample_shape=dataset.image_shape,
    )
    features = registry().create("features", config["features"])
    with threadpool_limits(1):
        fit_features(features, dataset.X, context)
        points = checked_features(features, dataset.X, context)
    return None, PEERS[name](n_clusters, seed).fit_predict(points), None
