"""The public `Subspace`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import subspace_angles

from kronfw._base.errors import InputError
from kronfw._base.limits import check_array
from kronfw._fit.mixtures.damaged_rows import DamagedRows

_THINNEST = 1e-10  # of the top variance: the noise that an exact flat is given, to stay invertible


@dataclass(frozen=True, eq=False)
class Subspace:
    """A linear or an affine subspace, and how points spread along it and off it.

    Attributes
    ----------
    mean : ndarray of shape (n_features,)
        The centre of the points. It is 0 for a linear subspace.
    basis : ndarray of shape (dimension, n_features)
        Orthonormal rows, the longest axis first. A round cloud has none.
    variances : ndarray of shape (dimension,)
        The mean square distance from ``mean`` along each of them.
    noise : float
        The same, along any one of the other axes.

    Examples
    --------
    >>> import numpy as np
    >>> from kronfw import Subspace
    >>> floor = Subspace(np.zeros(3), np.eye(2, 3), np.ones(2), 0.0)
    >>> floor.project([[1, 2, 3]])
    array([[1., 2., 0.]])
    >>> floor.distance([[1, 2, 3]])
    array([3.])
    """

    mean: np.ndarray
    basis: np.ndarray
    variances: np.ndarray
    noise: float

    def project(self, X: Any) -> np.ndarray:
        """Return the nearest point on the subspace to each row of X, as a dense array.

        A missing entry (NaN) first gets its likeliest value, given the rest of its row.
        """
        X = self._checked(X)
        check_array("The projection", X.shape, 8)
        if sparse.issparse(X):
            return self.mean + self._coordinates(X) @ self.basis
        return self.mean + (self._filled(X) - self.mean) @ self.basis.T @ self.basis

    def distance(self, X: Any) -> np.ndarray:
        """Return the Euclidean distance from each row of X to its projection."""
        X = self._checked(X)
        if sparse.issparse(X):  # by Pythagoras, so that X is never made dense
            squares = X.multiply(X).sum(axis=1) - 2 * (X @ self.mean) + self.mean @ self.mean
            return np.sqrt((squares - np.square(self._coordinates(X)).sum(axis=1)).clip(0))
        offsets = self._filled(X) - self.mean
        offsets -= offsets @ self.basis.T @ self.basis
        return np.sqrt(np.einsum("ij,ij->i", offsets, offsets))

    def angles(self, other: Subspace) -> np.ndarray:
        """Return the principal angles to another subspace, in radians, the smallest first.

        There are as many as the lower dimension. The means play no part.
        """
        if len(other.mean) != len(self.mean):
            raise InputError(
                f"One subspace has {len(self.mean):,} columns, and the other {len(other.mean):,}."
            )
        if not (len(self.basis) and len(other.basis)):
            return np.zeros(0)
        return np.sort(subspace_angles(self.basis.T, other.basis.T))

    def __repr__(self) -> str:
        kind = "affine" if self.mean.any() else "linear"
        dimensions = f"dimension {len(self.basis)} in {len(self.mean)}"
        return f"<Subspace: {kind}, {dimensions}, noise {self.noise:.3g}>"

    def _checked(self, X: Any) -> Any:
        if sparse.issparse(X):
            X = sparse.csr_array(X, dtype=np.float64, copy=True)
            X.data[np.isnan(X.data)] = 0  # as in a fit
        else:
            X = np.ma.filled(np.ma.asarray(X, np.float64), np.nan)
        if X.ndim != 2 or X.shape[1] != len(self.mean):
            raise InputError(f"X must have shape (n_rows, {len(self.mean)}); got {X.shape}.")
        return X

    def _coordinates(self, X: sparse.csr_array) -> np.ndarray:
        return X @ self.basis.T - self.basis @ self.mean

    def _filled(self, X: np.ndarray) -> np.ndarray:
        some = np.flatnonzero(np.isnan(X).any(axis=1))
        if not len(some):
            return X
        noise = max(self.noise, _THINNEST * self.variances.max(initial=0), 1e-200)
        loadings = self.basis * np.sqrt((self.variances - self.noise).clip(0))[:, None]
        flat = self.mean[None], loadings, np.array([0, len(loadings)]), np.array([noise])
        damaged = DamagedRows(X[some], 1.0 - np.isnan(X[some]), *flat, hottest=0.0)
        fits = damaged.fits(np.zeros(len(some), int), False)
        X = X.copy()
        X[some] = np.where(fits.is_sound, X[some], fits.points)
        return X


def widened(subspace: Subspace, columns: np.ndarray, width: int) -> Subspace:
    """Return the subspace among more columns, of which it has only these."""
    vectors = np.zeros((1 + len(subspace.basis), width))
    vectors[:, columns] = np.vstack([subspace.mean, subspace.basis])
    return Subspace(vectors[0], vectors[1:], subspace.variances, subspace.noise)
