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
_PASSES = 4  # of subspace iteration
_FEW_OF_MANY = 3  # times as many columns as axes, from which an estimate is the quicker
_COSTLY_SIDE = 64  # a smaller matrix is decomposed as soon as it is looked at
_UNCORRELATED = 1e-4  # a correlation that a rotation in single precision may leave


def gram_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Decompose a Gram matrix, or a stack of them, in its own precision."""
    if _is_diagonal(gram):
        order = np.argsort(-gram.diagonal(), kind="stable")
        return gram.diagonal()[order], np.eye(len(gram), dtype=gram.dtype)[:, order]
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
    gram = shorter_gram(X)
    eigenvalues = np.sort(gram.diagonal()) if _is_diagonal(gram) else np.linalg.eigvalsh(gram)
    return eigenvalues[::-1].clip(0)


def _is_diagonal(gram: np.ndarray) -> bool:
    """Whether the rows are on their principal axes already, as the default features leave them."""
    if gram.ndim > 2 or len(gram) < _COSTLY_SIDE or gram.diagonal().min() <= 0:
        return False
    roots = np.sqrt(gram.diagonal())
    return bool(np.count_nonzero(abs(gram) > _UNCORRELATED * roots * roots[:, None]) == len(gram))


def leading_axes(X: np.ndarray, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first ``count`` of `principal_axes`, or where that is far quicker an estimate."""
    size = count + _SPARE_AXES
    if min(X.shape) > MAX_GRAM_SIDE:
        return truncated_axes(X, count, _PASSES, seed)
    if X.shape[1] > len(X) or X.shape[1] < _FEW_OF_MANY * size:
        eigenvalues, axes = principal_axes(X)
    else:
        eigenvalues, axes = estimated_axes(shorter_gram(X), size, _PASSES, seed)
    return eigenvalues[:count], axes[:, :count]


def estimated_axes(gram: Any, count: int, passes: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Estimate so many leading axes of a Gram matrix, by subspace iteration. The last are rough."""
    span = np.random.default_rng(seed).standard_normal((gram.shape[0], count)).astype(gram.dtype)
    for _ in range(passes):
        span = np.linalg.qr(gram @ span).Q
    eigenvalues, rotation = gram_axes(span.T @ (gram @ span))
    return eigenvalues, span @ rotation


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
