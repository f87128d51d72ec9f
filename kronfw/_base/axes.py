"""Principal axes, without centring. Each function returns eigenvalues in descending order, and
their eigenvectors as columns."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from kronfw._base.rows import unit_rows

MAX_GRAM_SIDE = 1_200
"""Past this side of the Gram matrix, `truncated_axes` is quicker than `principal_axes`."""

_SPARE_AXES = 10  # they make the last of the wanted ones more accurate
_WORTH_FILLING = 0.05  # past this share of non-zeros, dense products are faster
_MAX_FILLED = 2**26


def gram_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decompose a Gram matrix, or a stack of them, in its own precision."""
    eigenvalues, axes = np.linalg.eigh(gram)
    return eigenvalues[..., ::-1].clip(0), axes[..., ::-1]


def principal_axes(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decompose XᵀX. Wide X is taken by its shorter side, and has only the axes that it spans."""
    eigenvalues, vectors = gram_axes(shorter_gram(X))
    if X.shape[1] <= len(X):
        return eigenvalues, vectors
    rank = max(np.count_nonzero(eigenvalues > np.finfo(X.dtype).eps * eigenvalues[0]), 1)
    return eigenvalues[:rank], unit_rows(vectors[:, :rank].T.astype(X.dtype) @ X).T


def gram_eigenvalues(X: np.ndarray) -> np.ndarray:
    """Return only the eigenvalues of `principal_axes`, which takes half the time."""
    return np.linalg.eigvalsh(shorter_gram(X))[::-1].clip(0)


def shorter_gram(X: np.ndarray) -> np.ndarray:
    gram = X @ X.T if X.shape[1] > len(X) else X.T @ X
    return gram.astype(np.float64)


def truncated_axes(X: Any, count: int, passes: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Estimate at most ``count`` principal axes of dense or sparse rows.

    It takes so many ``passes`` of randomised subspace iteration (Halko, Martinsson and Tropp).
    """
    cells = X.shape[0] * X.shape[1]
    if sparse.issparse(X) and _WORTH_FILLING * cells < X.nnz and cells < _MAX_FILLED:
        X = X.toarray()
    shape = X.shape[0], min(count + _SPARE_AXES, *X.shape)
    span = np.random.default_rng(seed).standard_normal(shape).astype(X.dtype)
    for _ in range(passes):
        span = linalg.qr(X @ (X.T @ span), mode="economic", check_finite=False)[0]
    eigenvalues, axes = principal_axes((X.T @ span).T)
    return eigenvalues[:count], np.ascontiguousarray(axes[:, :count], X.dtype)
