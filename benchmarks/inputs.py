"""The points and true labels that the suites use, in shuffled order."""

from typing import Any

import numpy as np
from scipy import sparse

from kronfw import Context
from kronfw._data import NAMED_SETS
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry

SEED = 100


def synthetic(n_samples: int, **options: Any) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["synthetic"](SEED, n_samples=n_samples, **options)
    return data.X, data.y


def noisy_subspaces(n_subspaces: int) -> tuple[np.ndarray, Any]:
    return synthetic(100_000, n_subspaces=n_subspaces, ambient=30, noise=0.05)


def blobs(n_samples: int, n_clusters: int, width: int = 30) -> tuple[np.ndarray, Any]:
    rng = np.random.default_rng(SEED)
    y = rng.integers(n_clusters, size=n_samples)
    X = rng.normal(size=(n_clusters, width))[y] + 0.6 * rng.normal(size=(n_samples, width))
    return X.astype(np.float32), y


def embeddings(n_samples: int = 100_000, n_clusters: int = 40) -> tuple[np.ndarray, Any]:
    """Unit rows of 384: a shared offset, a centre and 12 directions for each cluster, and noise."""
    rng = np.random.default_rng(SEED)
    y = rng.integers(n_clusters, size=n_samples)
    X = 0.7 * rng.standard_normal((n_samples, 384), np.float32)
    X += (rng.normal(size=384) + 0.7 * rng.normal(size=(n_clusters, 384))).astype(np.float32)[y]
    for cluster, directions in enumerate(0.3 * rng.normal(size=(n_clusters, 12, 384))):
        X[y == cluster] += rng.normal(size=(np.sum(y == cluster), 12)) @ directions
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    return X, y


def counts(n_samples: int = 100_000, width: int = 30_000, n_clusters: int = 10) -> tuple[Any, Any]:
    """Cells of 1,000 reads, which fill 3% of the genes. Each type changes 15% of the rates."""
    rng, reads, shape = np.random.default_rng(SEED), 1_000, (n_clusters, width)
    y = rng.integers(n_clusters, size=n_samples)
    changes = 0.8 * rng.normal(size=shape) * (rng.random(shape) < 0.15)
    rates = rng.gamma(0.3, size=width) * np.exp(changes)
    pools = np.array([rng.choice(width, 2**20, p=r / r.sum()) for r in rates], np.int32)
    parts = []
    for types in np.array_split(y, n_samples // 5_000 + 1):
        genes = pools[types[:, None], rng.integers(2**20, size=(len(types), reads))].ravel()
        starts = np.arange(len(types) + 1, dtype=np.int32) * reads
        ones = np.ones(len(genes), np.float32)
        parts.append(sparse.csr_array((ones, genes, starts), (len(types), width)))
        parts[-1].sum_duplicates()
    return sparse.vstack(parts, format="csr"), y


def mnist_pixels(path: str | None, n_samples: int | None = None) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["mnist"](SEED, path=path, n_samples=n_samples)
    return data.X, data.y


def mnist_features(path: str | None, n_samples: int | None = None) -> tuple[np.ndarray, Any]:
    X, y = mnist_pixels(path, n_samples)
    features = registry().create("features", "gradients")
    context = Context(len(X), sample_shape=(28, 28))
    fit_features(features, X, context)
    return checked_features(features, X, context), y
