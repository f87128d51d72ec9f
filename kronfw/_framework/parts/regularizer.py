"""The penalty on C."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from kronfw._framework.gains import derived_gains
from kronfw._framework.parameters import HasParameters
from kronfw._framework.parts.block import Block

_PROBED_POINTS = 24  # enough to show whether prox couples the columns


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
        if not self.sees_data:
            return _ignores_first_columns(self, self, (6, 5))
        if block is None or len(block.columns) < 3:
            return False
        block = block.piece(slice(_PROBED_POINTS), slice(_PROBED_POINTS))
        whole = self.bind(block)
        part = self.bind(block.piece(slice(None), slice(2, None)))
        return _ignores_first_columns(whole, part, (len(block.rows), len(block.columns)))

    @abstractmethod
    def value(self, C: np.ndarray) -> float:
        """Return R(C), for a matrix of any shape."""

    @abstractmethod
    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        """Return the A that minimises ½‖A − C‖² + step·R(A), and leave C unchanged."""


def _ignores_first_columns(whole: Regularizer, part: Regularizer, shape: tuple[int, int]) -> bool:
    """Whether ``part``, given all but the first two columns of C, treats them as ``whole`` does."""
    C = np.random.default_rng(0).normal(size=shape)
    if whole.has_curvatures:
        return np.allclose(whole.curvatures(C)[:, 2:], part.curvatures(C[:, 2:]))
    return all(
        np.allclose(whole.prox(C.copy(), step)[:, 2:], part.prox(C[:, 2:].copy(), step))
        for step in np.logspace(-4, 4, 9)
    )
