"""What is timed. Each returns an unfitted estimator, and imports only what it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np


def kronfw(n_clusters: int | str, **settings: Any) -> Any:
    from kronfw import SubspaceClustering

    return SubspaceClustering(n_clusters, random_state=0, **settings)


def uncounted(n_clusters: int) -> Any:
    return kronfw("auto")


@dataclass
class _Peer:
    name: str
    is_counted: bool
    n_clusters: int

    def fit_predict(self, X: Any) -> np.ndarray:
        from kronfw._peers import PEERS

        return PEERS[self.name](X, self.n_clusters if self.is_counted else None, 0)


def peer(name: str, is_counted: bool = True) -> Callable[[int], _Peer]:
    return partial(_Peer, name, is_counted)


AMG, FAISS, PYNNDESCENT = "scikit-learn, amg", "FAISS + amg", "PyNNDescent + amg"
PEERS = {
    AMG: peer("amg"),
    FAISS: peer("faiss"),
    PYNNDESCENT: peer("pynndescent"),
    "k-means, one start": peer("kmeans_once"),
}
