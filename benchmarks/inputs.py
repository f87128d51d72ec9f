"""The points and true labels that the suites use, in shuffled order."""

from typing import Any

import numpy as np

from kronfw import Context
from kronfw._data import NAMED_SETS
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry

SEED = 100


def synthetic(n_samples: int, **options: Any) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["synthetic"](SEED, n_samples=n_samples, **options)
    return data.X, data.y


def mnist_pixels(path: str | None, n_samples: int | None = None) -> tuple[np.ndarray, Any]:
    data = NAMED_SETS["mnist"](SEED, path=path, n_samples=n_samples)
    return data.X, data.y


def mnist_features(path: str | None) -> tuple[np.ndarray, Any]:
    X, y = mnist_pixels(path)
    features = registry().create("features", "gradients")
    context = Context(len(X), sample_shape=(28, 28))
    fit_features(features, X, context)
    return checked_features(features, X, context), y
