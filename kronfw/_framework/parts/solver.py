"""The part that finds C, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kronfw._base.context import Context
from kronfw._framework.parameters import HasParameters
from kronfw._framework.parts.matrix import Matrix
from kronfw._framework.parts.regularizer import Regularizer


@dataclass(frozen=True)
class Solution:
    """What a `FactorSolver` found.

    Attributes
    ----------
    C : array, sparse array or LinearOperator of shape (n_samples, n_samples)
        The self-representation.
    factor_sizes : sequence of (int, int)
        The shapes of the factors, for the run's report.
    objective : sequence of float
        The objective at each of ``steps``, where the solver iterates.
    order : ndarray of shape (n_samples,), optional
        If given, row and column i of C belong to sample ``order[i]``. An order that keeps
        neighbours close together lets the later stages stay in the cache.
    summary : str
        What the solver made of ``k``, in a line for the user.
    steps : sequence of int
        The iterations at which ``objective`` was taken. By default 1, 2, 3 and so on.
    residuals : dict of str to sequence of float
        By name, what the solver compares with its tolerance, at the same steps.
    converged : bool
        False if it ran out of steps before it met its tolerance.
    optimality : float, optional
        For a solver that claims a minimum: its own relative residual. That and its last objective
        stand in where kronfw cannot compute them from C.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> kronfw.Solution(1 - np.eye(2), objective=[3.0, 2.5], steps=[10, 20]).converged
    True
    """

    C: Matrix
    factor_sizes: Sequence[tuple[int, int]] = ()
    objective: Sequence[float] = ()
    order: np.ndarray | None = None
    summary: str = ""
    steps: Sequence[int] = ()
    residuals: Mapping[str, Sequence[float]] = field(default_factory=dict)
    converged: bool = True
    optimality: float | None = None

    @property
    def step_numbers(self) -> list[int]:
        """The iteration of each value of ``objective``: ``steps``, or their default."""
        if len(self.steps):
            return [int(step) for step in self.steps]
        return list(range(1, len(self.objective) + 1))


class FactorSolver(HasParameters, ABC):
    """Finds the self-representation C. Steps 1 and 2 of the paper's Algorithm 1.

    Attributes
    ----------
    depends_on_order : bool
        Whether C depends on the order of the rows. Only the ``plain`` view is then tried, and the
        stability is the agreement with a fit to the rows shuffled.
    accepts_dask : bool
        Whether it is quick enough for Dask's workers, where `solve` gets each chunk as an array.
    binds : bool
        Whether `solve` calls `Regularizer.bind`, with the row numbers in `Context.row_ids`. If not,
        regularizers that define it are refused.
    is_costly : bool
        Whether it iterates on all pairs of points. Unless the penalty has a closed form, the views
        are then compared on a graph of neighbours, and it solves only the one that wins.
    whitens : bool
        Whether it evens out the principal axes itself, by `Context.ridge`. Otherwise a view of
        flat subspaces does that for a costly solver.
    has_own_loss : bool
        Whether it has a constraint, or a loss other than the squared one.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> class OneStep(kronfw.FactorSolver):
    ...     def solve(self, X, regularizer, lam, context):
    ...         gram = X @ X.T
    ...         step = 0.5 / np.trace(gram)
    ...         C = regularizer.prox(2 * step * gram, lam * step)
    ...         return kronfw.Solution(C - np.diag(C.diagonal()), converged=False)
    >>> X = np.array([[1, 0], [1, 0.1], [0, 1], [0.1, 1]])
    >>> labels = kronfw.TRR(2, solver=OneStep(), protocol="paper", diagnose=False).fit_predict(X)
    >>> (labels == labels[0]).tolist()
    [True, True, False, False]
    """

    depends_on_order: bool = False
    accepts_dask: bool = False
    binds: bool = False
    is_costly: bool = False
    whitens: bool = False
    has_own_loss: bool = False

    def for_k(self, k: int | None) -> FactorSolver:
        """Return the solver that is to run, given the user's k or None. By default it is this."""
        return self

    def check(self, regularizer: Regularizer, context: Context) -> None:
        """Raise an `InputError` if this fit cannot be done. Called before any work."""

    def block_shape(self, context: Context) -> tuple[int, int] | None:
        """Return a number of blocks and the most rows in one, to have the rows grouped so.

        `solve` then gets `Context.blocks`, in which each block should lie in one cluster. It must
        return a `KroneckerProduct` whose first factor is on those blocks, and the graph that is cut
        is that factor's.
        """
        return None

    def usable_lam(
        self, X: np.ndarray, regularizer: Regularizer, lam: float, context: Context
    ) -> float:
        """Return the automatic λ, lowered if this solver would make next to nothing of it.

        It is never asked about a λ that was given, nor about a closed form's unless it has blocks.
        """
        return lam

    @abstractmethod
    def solve(
        self, X: np.ndarray, regularizer: Regularizer, lam: float, context: Context
    ) -> Solution:
        """Minimise the objective for X, a float32 array of shape (n_samples, n_features)."""
