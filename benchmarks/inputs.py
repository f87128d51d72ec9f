"""The points and true labels that the suites use, in shuffled order."""

from typing import Any

import numpy as np

from kronfw import Context
from kronfw._data import NAMED_SETS
from kronfw._features import FEATURES

SEED = 100


def synthetic(n_samples: int, **options: Any) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["synthetic"](SEED, n_samples=n_samples, **options)
    return data.X, data.y


def mnist_pixels(path: str | None, n_samples: int | None = None) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["mnist"](SEED, path=path, n_samples=n_samples)
    return data.X, data.y


def mnist_features(path: str | None) -> tuple[np.ndarray, Any]:
    X, y = mnist_pixels(path)
    features, context = FEATURES["gradients"](), Context(len(X), sample_shape=(28, 28))
    features.fit(X, context)
    return features.transform(X, context), y
