"""The usual measures of subspace clustering, against true classes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh
from sklearn.utils import gen_batches

from kronfw._base.errors import InputError
from kronfw._report.confusion import class_numbers, confusion

__all__ = ["clustering_accuracy", "connectivity", "subspace_preserving_error"]

_MAX_DENSE = 300  # columns that are made dense at once
_TOLERANCE = 1e-9  # of an eigenvalue


def clustering_accuracy(y_true: ArrayLike, y_pred: ArrayLike) -> float:
    """Return the fraction of samples that are right under the best one-to-one matching.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        Classes and clusters, as numbers or strings. Their counts may differ.
    """
    classes = class_numbers(y_true, "y_true")
    clusters = class_numbers(y_pred, "y_pred")
    if len(classes) != len(clusters):
        raise InputError(f"y_true has {len(classes):,} labels, and y_pred has {len(clusters):,}.")
    counts, _, _ = confusion(classes, clusters)
    return float(counts.trace() / len(classes))


def subspace_preserving_error(C: Any, y_true: ArrayLike) -> float:
    """Return the fraction of a column's ℓ1 norm that lies on other classes, averaged over columns.

    It is 0 if every sample is represented by its own class alone (You, Robinson and Vidal, 2016).
    As in their toolbox, a column of zeros counts as 0, so check that C is not empty.

    Parameters
    ----------
    C : array, sparse array or LinearOperator of shape (n_samples, n_columns)
        Column j represents sample j, as in ``representation_``. The first columns may stand in
        for all of them.
    y_true : array-like of shape (n_samples,)
    """
    classes = class_numbers(y_true, "y_true")
    C = _as_matrix(C, "C", len(classes), square=False)
    columns = np.arange(C.shape[1])
    indicators = sparse.eye_array(classes.max() + 1, format="csr")[classes]
    if hasattr(C, "__abs__"):
        by_class = abs(C).T @ (indicators if sparse.issparse(C) else indicators.toarray())
    else:  # an operator that shows its entries only through products
        units = sparse.eye_array(len(columns), format="csc")
        batches = gen_batches(len(columns), _MAX_DENSE)
        by_class = np.vstack([abs(C @ units[:, b].toarray()).T @ indicators for b in batches])
    own = by_class[columns, classes[columns]]
    total = by_class.sum(axis=1)
    return float(np.mean((total - own) / np.where(total > 0, total, 1)))


def connectivity(W: Any, y_true: ArrayLike) -> float:
    """Return the algebraic connectivity of the class that is worst connected.

    That is the second smallest eigenvalue of the normalised Laplacian of the class's subgraph
    (You, Robinson and Vidal, 2016). It is 0 if the class falls into pieces, and about 1 if all its
    pairs are linked alike. Loops are left out, and so are classes of one sample.

    Parameters
    ----------
    W : array, sparse array or LinearOperator of shape (n_samples, n_samples)
        Symmetric and non-negative, such as ``affinity_matrix_``.
    y_true : array-like of shape (n_samples,)
    """
    classes = class_numbers(y_true, "y_true")
    W = _as_matrix(W, "W", len(classes), square=True)
    if not isinstance(W, LinearOperator) and (W.min() < 0 or abs(W - W.T).max() > 1e-5 * W.max()):
        raise InputError("W must be symmetric and non-negative, such as abs(C) + abs(C).T.")
    members = [np.flatnonzero(classes == c) for c in np.flatnonzero(np.bincount(classes) > 1)]
    if not members:
        raise InputError("y_true has no class of two samples or more.")
    return min(_algebraic_connectivity(_subgraph(W, rows)) for rows in members)


def _as_matrix(matrix: Any, name: str, n_samples: int, *, square: bool) -> Any:
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=np.float64)
    elif not isinstance(matrix, LinearOperator):
        matrix = np.asarray(matrix, np.float64)
    widths = [n_samples] if square else range(1, n_samples + 1)
    if matrix.ndim != 2 or matrix.shape[0] != n_samples or matrix.shape[1] not in widths:
        raise InputError(f"{name} has shape {matrix.shape}, and y_true has {n_samples:,} labels.")
    if not np.isfinite(matrix @ np.ones(matrix.shape[1])).all():
        raise InputError(f"{name} has values that are NaN or infinite.")
    return matrix


def _subgraph(W: Any, rows: np.ndarray) -> Any:
    """Return the graph among these rows, without its loops."""
    if not isinstance(W, LinearOperator):
        W = W[np.ix_(rows, rows)]
        return W - sparse.diags_array(W.diagonal())
    select = aslinearoperator(sparse.eye_array(W.shape[0], format="csr")[rows])
    W = select @ W @ select.T
    units = sparse.eye_array(len(rows), format="csc")
    batches = gen_batches(len(rows), _MAX_DENSE)
    loops = np.concatenate([(W @ units[:, batch].toarray())[batch].diagonal() for batch in batches])
    return W - aslinearoperator(sparse.diags_array(loops))


def _algebraic_connectivity(W: Any) -> float:
    n = W.shape[0]
    degrees = W @ np.ones(n)
    if degrees.min() <= 0:
        return 0.0
    scale = degrees[:, None] ** -0.5
    top = np.sqrt(degrees / degrees.sum())[:, None]

    # The top eigenvector of D^(−1/2)·W·D^(−1/2) is known. Move its eigenvalue from 1 to −1, since
    # Lanczos iteration can miss the second copy of a repeated eigenvalue.
    def deflated(V: np.ndarray) -> np.ndarray:
        V = V.reshape(n, -1)
        return scale * (W @ (scale * V)) - 2 * top * (top.T @ V)

    if n <= _MAX_DENSE:
        second = np.linalg.eigvalsh(deflated(np.eye(n)))[-1]
    else:
        start = np.random.default_rng(0).normal(size=n)
        operator = LinearOperator((n, n), deflated, dtype=np.float64)
        second = eigsh(operator, 1, which="LA", v0=start, tol=_TOLERANCE, rng=0)[0][0]
    return float(1 - second) if 1 - second > _TOLERANCE else 0.0
