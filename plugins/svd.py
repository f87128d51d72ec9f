"""The singular value decomposition that the built-in parts share."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from kronfw.linalg import gram_axes, gram_eigenvalues


def thin_svd(A: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return U, s and Vᵀ, without the singular values that are zero but for rounding."""
    try:
        U, s, Vt = np.linalg.svd(A, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail where QR iteration does not
        U, s, Vt = linalg.svd(A, full_matrices=False, lapack_driver="gesvd")
    rank = _rank(s, max(A.shape))
    return U[:, :rank], s[:rank], Vt[:rank]


def thin_eigh(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the U and s of a Gram matrix's `thin_svd`, in a third of the time."""
    eigenvalues, axes = gram_axes(gram)
    rank = _rank(eigenvalues, len(gram))
    return axes[:, :rank].copy(), eigenvalues[:rank]


def _rank(s: np.ndarray, side: int) -> int:
    return int(np.count_nonzero(s > s.max(initial=0) * np.finfo(s.dtype).eps * side**0.5))


def singular_values(A: np.ndarray) -> np.ndarray:
    """They come from AᵀA, in a fifth of an SVD's time, to 10⁻⁸ of the largest."""
    return np.sqrt(gram_eigenvalues(A.astype(np.float64)))


def map_singular_values(function: Callable[[np.ndarray], np.ndarray], A: np.ndarray) -> np.ndarray:
    """Return U·function(s)·Vᵀ, for a function that shrinks.

    It goes through AᵀA, in a third of an SVD's time. That blurs only the tiniest values, whose
    share of the result is as tiny.
    """
    if len(A) < A.shape[1]:
        return map_singular_values(function, A.T).T
    scale = float(np.abs(A).max(initial=0)) or 1.0  # keeps the squares finite
    scaled = A / scale
    squares, V = linalg.eigh(scaled.T @ scaled, driver="evd", check_finite=False)
    s = scale * np.sqrt(np.maximum(squares, np.finfo(squares.dtype).eps), dtype=np.float64)
    gains = (function(s) / s).astype(V.dtype)
    V = V[:, gains != 0]
    gains = gains[gains != 0]
    return (A @ V * gains) @ V.T
