"""The part that finds the graph's eigenvectors, and the spectrum that is made of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from kronfw._base.context import Context
from kronfw._framework.parameters import HasParameters
from kronfw._framework.parts.matrix import Matrix


class SpectralBackend(HasParameters, ABC):
    """Finds the graph's leading eigenvectors. Steps 4 and 5 of Algorithm 1.

    Examples
    --------
    >>> import numpy as np, kronfw, kronfw.testing
    >>> class Full(kronfw.SpectralBackend):
    ...     def eigenpairs(self, W, n, context):
    ...         W = W @ np.eye(W.shape[0])
    ...         roots = np.sqrt(W.sum(axis=1))
    ...         values, vectors = np.linalg.eigh(W / np.outer(roots, roots))
    ...         return values[::-1][:n], vectors[:, ::-1][:, :n]
    >>> kronfw.testing.check_spectral_backend(Full())
    """

    def check(self, context: Context) -> None:
        """Raise an `InputError` if this fit cannot be done. Called before any work."""

    @abstractmethod
    def eigenpairs(self, W: Matrix, n: int, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return the n largest eigenvalues of D^(−1/2)·W·D^(−1/2), and their eigenvectors.

        Parameters
        ----------
        W : array, CSR array or LinearOperator of shape (size, size)
            A graph in which every degree is positive. Arrays are also connected: kronfw hands
            over one component at a time.
        n : int
            At most ``size``.

        Returns
        -------
        values : ndarray of shape (n,)
            In descending order.
        vectors : ndarray of shape (size, n)
            Orthonormal columns.
        """


@dataclass(frozen=True)
class Spectrum:
    """The leading eigenpairs of D^(−1/2)·W·D^(−1/2), as a `Partitioner` gets them.

    Attributes
    ----------
    values : ndarray of shape (n_vectors,)
        In descending order.
    vectors : ndarray of shape (n_nodes, n_vectors)
    components : ndarray of shape (n_nodes,)
        Each node's connected component, the largest first. Isolated nodes and tiny components have
        −1, and zero vectors.
    of_graph : callable
        ``of_graph(W, n_vectors, context)`` gives the spectrum of another graph, such as a part of
        this one, by the same backend.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> spectrum = kronfw.Spectrum(np.array([1, 0.99, 0.5]), np.eye(4, 3), np.zeros(4, int), None)
    >>> bool(spectrum.has_eigengap(2))
    True
    """

    values: np.ndarray
    vectors: np.ndarray
    components: np.ndarray
    of_graph: Callable[[Matrix, int, Context], Spectrum] = field(repr=False)

    @property
    def n_components(self) -> int:
        return int(self.components.max()) + 1

    def has_eigengap(self, n: int) -> bool:
        """Whether the Laplacian's eigenvalue after the nth is over three times the nth."""
        if self.n_components >= n:
            return True
        laplacian = 1 - self.values
        # Real classes that touch stay under a factor of 2.
        return len(laplacian) > n and laplacian[n] > 3 * laplacian[n - 1]
