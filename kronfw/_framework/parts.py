"""The kinds of part that a method is made of, and that plugins provide.

Rows of ``X`` are samples. As in the paper, column j of ``C`` holds the coefficients that rebuild
sample j, so the objective is ``‖Xᵀ − XᵀC‖² + λ·R(C)``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from kronfw._base.context import Context
from kronfw._framework.features import Features
from kronfw._framework.gains import derived_gains
from kronfw._framework.parameters import HasParameters

Matrix: TypeAlias = Any
"""A NumPy array, a SciPy sparse array, or a SciPy ``LinearOperator``."""

_PROBED_POINTS = 24


@dataclass(frozen=True)
class Block:
    """A piece of C. ``C[i, j]`` is the weight of ``rows[i]`` in rebuilding ``columns[j]``.

    Attributes
    ----------
    rows, columns : ndarray
        Points, one per row, as the solver has them: after the features and the view.
    row_ids, column_ids : ndarray of int
        Their row numbers in the user's input. A repeated row has the number of its first copy.
    n_clusters : int or None
        None while the count is still to be found.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> X, ids = np.eye(3), np.array([7, 8, 9])
    >>> block = kronfw.Block(X, X[:1], ids, ids[:1])
    >>> (block.row_ids[:, None] == block.column_ids).ravel().tolist()  # the diagonal's entries
    [True, False, False]
    """

    rows: np.ndarray
    columns: np.ndarray
    row_ids: np.ndarray
    column_ids: np.ndarray
    n_clusters: int | None = None

    @classmethod
    def whole(cls, X: np.ndarray, context: Context) -> Block:
        """Return all of C, for the points X that a solver was given."""
        ids = np.arange(len(X)) if context.row_ids is None else context.row_ids
        return cls(X, X, ids, ids, context.n_clusters)

    def piece(self, rows: Any, columns: Any) -> Block:
        """Return some of its rows and columns."""
        points = self.rows[rows], self.columns[columns]
        return Block(*points, self.row_ids[rows], self.column_ids[columns], self.n_clusters)


class _Optional:
    """A member that only some instances have. Where ``find`` gives None, it is absent.

    Unlike a property, it lets an instance set a value of its own.
    """

    def __init__(self, find: Callable[[Any], Any]) -> None:
        self._find = find

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        found = self if instance is None else self._find(instance)
        if found is None:
            raise AttributeError(f"{owner.__name__} has no {self._name}.")
        return found


class Regularizer(HasParameters, ABC):
    """The penalty R(C). `value` and `prox` are all that any solver needs.

    Attributes
    ----------
    zero_diagonal : bool
        Whether solvers add the constraint diag(C) = 0, so that no point explains itself.
    needs_whole_matrix : bool
        Whether R has no meaning for a piece of C. Solvers that work in pieces then refuse it.
    closed_form : callable, if `has_closed_form`
        ``closed_form(eigenvalues, lam)`` takes the squared singular values of X = USVᵀ. It returns
        the gains f for which C = U·diag(f)·Uᵀ minimises the objective, with the diagonal left
        free. Solvers then skip their iterations. Where R is a sum over the singular values of C,
        the default derives it from `prox`.
    curvatures : callable, if `has_curvatures`
        ``curvatures(C)`` returns the non-negative D, of C's shape, for which Σ D·A² / 2 lies above
        R(A), up to a constant, and touches it at C. Solvers then use iteratively reweighted least
        squares.
    terms : list of (float, Regularizer)
        R as a weighted sum, for solvers that split it. By default it is its own only term.
    smoothing : sparse array or None
        The M for which R(C) is tr(C·M·Cᵀ), if there is one. With a free diagonal, the exact solver
        then needs no iterations.

    Examples
    --------
    >>> import numpy as np, kronfw, kronfw.testing
    >>> class Ridge(kronfw.Regularizer):
    ...     def value(self, C):
    ...         return float(np.sum(C**2))
    ...     def prox(self, C, step):
    ...         return C / (1 + 2 * step)
    >>> kronfw.testing.check_regularizer(Ridge())
    """

    zero_diagonal: bool = True
    needs_whole_matrix: bool = False
    smoothing: Any = None
    closed_form: Any = _Optional(lambda self: None if self.sees_data else derived_gains(self.prox))
    curvatures: Any = _Optional(lambda self: None)
    terms: Any = _Optional(lambda self: [(1.0, self)])

    @property
    def has_closed_form(self) -> bool:
        """Whether ``closed_form`` is defined, or can be derived."""
        return getattr(self, "closed_form", None) is not None

    @property
    def has_curvatures(self) -> bool:
        """Whether ``curvatures`` is defined."""
        return getattr(self, "curvatures", None) is not None

    def majoriser(self, C: np.ndarray) -> Regularizer:
        """Return a regularizer with a cheap `prox` that lies above R and touches it at C.

        It is for an R that is not convex, and each step then uses it. By default it is R itself.
        """
        return self

    def bind(self, block: Block) -> Regularizer:
        """Return the penalty for this piece of C, where it depends on the points or their rows.

        A solver calls it for each piece that it is about to solve, and uses what it returns. The
        unbound `value` sets the scale of ``lam=auto``, so it should be R for typical points.
        """
        return self

    @property
    def sees_data(self) -> bool:
        """Whether this regularizer defines its own `bind`."""
        return type(self).bind is not Regularizer.bind

    def separates_by_column(self, block: Block | None = None) -> bool:
        """Whether some columns of C can be solved without the others, as a test of `prox` shows.

        A regularizer that sees the data is tested on the ``block``, and without one taken not to.
        """
        if self.needs_whole_matrix:
            return False
        whole, part, shape = self, self, (6, 5)
        if self.sees_data:
            if block is None or len(block.columns) < 3:
                return False
            block = block.piece(slice(_PROBED_POINTS), slice(_PROBED_POINTS))
            whole = self.bind(block)
            part = self.bind(block.piece(slice(None), slice(2, None)))
            shape = len(block.rows), len(block.columns)
        C = np.random.default_rng(0).normal(size=shape)
        if whole.has_curvatures:
            return np.allclose(whole.curvatures(C)[:, 2:], part.curvatures(C[:, 2:]))
        return all(
            np.allclose(whole.prox(C.copy(), step)[:, 2:], part.prox(C[:, 2:].copy(), step))
            for step in np.logspace(-4, 4, 9)
        )

    @abstractmethod
    def value(self, C: np.ndarray) -> float:
        """Return R(C), for a matrix of any shape."""

    @abstractmethod
    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        """Return the A that minimises ½‖A − C‖² + step·R(A), and leave C unchanged."""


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
    def _steps(self) -> list[int]:
        return list(map(int, self.steps)) or list(range(1, len(self.objective) + 1))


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
        Whether `solve` calls `Regularizer.bind`. If not, regularizers that define it are refused.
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


class AffinityBuilder(HasParameters, ABC):
    """Turns the self-representation into a graph. Step 3 of Algorithm 1.

    Attributes
    ----------
    q : int or None
        If set, it becomes `Context.q`, so that a sparse solver finds that many neighbours.

    Examples
    --------
    >>> import kronfw, kronfw.testing
    >>> class Mean(kronfw.AffinityBuilder):
    ...     def build(self, C, context):
    ...         return (abs(C) + abs(C).T) / 2
    >>> kronfw.testing.check_affinity(Mean())
    """

    q: int | None = None

    def check(self, context: Context) -> None:
        """Raise an `InputError` if this fit cannot be done. Called before any work."""

    @abstractmethod
    def build(self, C: Matrix, context: Context) -> Matrix:
        """Return a symmetric, non-negative W of the shape of C, which is any `Solution.C`."""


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
        costs = 1 - self.values  # real classes that touch stay under a factor of 2
        return self.n_components >= n or (len(costs) > n and costs[n] > 3 * costs[n - 1])


class Partitioner(HasParameters, ABC):
    """Turns the graph and its eigenvectors into labels. Step 6 of Algorithm 1.

    Examples
    --------
    >>> import kronfw, kronfw.testing
    >>> from sklearn.cluster import AgglomerativeClustering
    >>> from sklearn.preprocessing import normalize
    >>> class Ward(kronfw.Partitioner):
    ...     def partition(self, W, spectrum, context):
    ...         rows = normalize(spectrum.vectors)
    ...         return AgglomerativeClustering(context.n_clusters).fit_predict(rows)
    >>> kronfw.testing.check_partitioner(Ward())
    """

    def n_eigenvectors(self, W: Matrix, n_clusters: int) -> int:
        """Return the number of eigenvectors that `partition` wants. It may get fewer."""
        return n_clusters

    def draft(self, W: Matrix, context: Context) -> np.ndarray | None:
        """Return quick labels that need no eigenvectors, or None if there is no quicker way.

        They only rank the views. A view whose draft comes near the best is given to `partition`.
        """
        return None

    @abstractmethod
    def partition(self, W: Matrix, spectrum: Spectrum, context: Context) -> Any:
        """Return a label below ``context.n_clusters`` for each node, or −1 to leave it out.

        It may return a list of such arrays, and model selection then picks one. W has no more
        components than there are clusters.
        """


@dataclass(frozen=True)
class Method:
    """The parts of a fit. A ``lam``, ``refine`` or ``view`` of None is chosen from the data.

    ``gains`` is the regularizer's closed form, and ``counts`` bounds the number of clusters.
    ``has_known`` says that some rows' classes are given.
    """

    features: Features
    regularizer: Regularizer
    solver: FactorSolver
    affinity: AffinityBuilder
    spectral: SpectralBackend
    partition: Partitioner
    lam: float | None
    lam_scale: float
    gains: Callable[[np.ndarray, float], np.ndarray] | None
    refine: bool | None
    view: str | None
    outliers: bool
    counts: tuple[int, int]
    diagnose: bool
    has_known: bool = False

    @property
    def is_costly(self) -> bool:
        """Whether the solver iterates on all pairs of points, for want of a closed form."""
        return self.solver.is_costly and (self.gains is None or self.regularizer.sees_data)
