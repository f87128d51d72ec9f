"""What is customary before clustering each kind of data."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.impute import SimpleImputer
from sklearn.preprocessing import StandardScaler, normalize

from kronfw._base.rows import dense

_AXES = 100  # principal components
_AXES_OF_CELLS = 50  # scanpy's default
_GENES = 2_000  # the most variable, as in scanpy's tutorial
_MOST_IF_LOGARITHMS = 30  # no logarithm of a count is larger


def customary(X: Any, kind: str, seed: int) -> np.ndarray:
    """``kind`` is as in a folder's sets.csv. Any other gets its principal components."""
    X = X.astype(np.float32)
    if kind == "counts":
        weighted = TfidfTransformer(sublinear_tf=True).fit_transform(X)
        svd = TruncatedSVD(min(_AXES, min(X.shape) - 1), random_state=seed)
        return normalize(svd.fit_transform(weighted))
    X = dense(X)
    if np.isnan(X).any():
        X = SimpleImputer().fit_transform(X)
    if kind == "cells":
        return principal_components(_variable_genes(X), seed, _AXES_OF_CELLS)
    if kind in ("text", "photo"):
        return normalize(X)
    if kind in ("table", "features"):
        X = StandardScaler().fit_transform(X)
    return principal_components(X, seed)


def principal_components(X: np.ndarray, seed: int, axes: int = _AXES) -> np.ndarray:
    return PCA(axes, random_state=seed).fit_transform(X) if min(X.shape) > axes else X


def _variable_genes(X: np.ndarray) -> np.ndarray:
    """Counts are scaled to the median library size first, and their logarithms taken."""
    if X.min() >= 0 and X.max() > _MOST_IF_LOGARITHMS:
        sizes = np.maximum(X.sum(axis=1, keepdims=True), 1)
        X = np.log1p(X / sizes * np.median(sizes))
    return X[:, np.argsort(-X.var(axis=0))[:_GENES]]
