import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.dense_limit import require_dense
from kronfw_plugins.solvers.alternating.penalty import (
    Penalty,
    bound_to_factors,
    unit_if_multiplicative,
)
from kronfw_plugins.solvers.alternating.places import in_given_order, lined_up
from kronfw_plugins.solvers.alternating.shapes import (
    Shapes,
    parse_shapes,
    shapes_for_blocks,
    shapes_for_given_order,
    zero_diagonal_factor,
)
from kronfw_plugins.solvers.alternating.sweeps import Plan, alternate
from kronfw_plugins.solvers.blockwise.whiten import Whitener

_MOST_PLACES_PER_ROW = 4
_SUMMED_SHARE = 0.05  # of the automatic λ
_TOLERANCES = {"learned": 0.05, "given": 0.001}  # in a learned order, C₁'s graph is soon settled


@dataclass
class Alternating(kronfw.FactorSolver):
    """The paper's model, C = C₁ ⊗ … ⊗ C_k, fitted one factor at a time.

    The rows that share a row of C₁ are a block, and the other factors number the places in it. The
    product has more places than there are rows, and the empty ones hold zeros.

    Parameters
    ----------
    shapes : "auto" or list
        For each factor, its side or its [height, width]. A list overrides k. ``"auto"`` gives sides
        near N^(1/k), and C₁ at least three rows a cluster; in the given order, exactly one.
    order : "learned" or "given"
        With ``"learned"``, each block is a community of neighbours, the rows are whitened, and the
        graph is C₁'s. ``"given"`` is the model as printed, which needs rows sorted by class.
    tol : float, optional
        It stops once the updates since a factor's last turn have lowered the objective by less than
        this share. By default 0.05, or in the given order 0.001.
    max_sweeps : int
        The sweep at which it stops regardless, with a warning.
    """

    shapes: str | Sequence[Any] = "auto"
    order: str = "learned"
    tol: float | None = None
    max_sweeps: int = 100

    binds = True

    def __post_init__(self) -> None:
        is_square = all(height == width for height, width in self._listed_shapes())
        if self.order not in ("given", "learned"):
            raise ValueError(f"order must be given or learned; got {self.order!r}.")
        if self.order == "learned" and not is_square:
            raise ValueError("shapes that are not square need order=given.")
        if self.tol is not None:
            check_scalar(self.tol, "tol", Real, min_val=0, max_val=1, include_boundaries="neither")
        check_scalar(self.max_sweeps, "max_sweeps", Integral, min_val=1)
        self.depends_on_order = self.order == "given"
        self.accepts_dask = self.order == "learned"

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        n = context.n_samples
        listed = self._listed_shapes()
        if listed and not self._fits(listed, n):
            raise kronfw.InputError(
                f"For {n:,} points, the sides in solver.shapes must multiply to between {n:,} and "
                f"{_MOST_PLACES_PER_ROW * n:,}, and none may be over {n:,}; got {self.shapes}."
            )
        side = max(map(max, self._shapes(self.order == "learned", context)))
        advice = "Raise k, or give smaller solver.shapes."
        require_dense(side, 10, "The alternating solver", advice, context)

    def block_shape(self, context: kronfw.Context) -> tuple[int, int] | None:
        sides = [side for side, _ in self._shapes(True, context)]
        if self.order == "given" or len(sides) == 1:
            return None
        return sides[0], math.prod(sides[1:])

    def usable_lam(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> float:
        """A closed form's λ shrinks strongly. Summed over the factors, that would make C = 0."""
        is_summed = unit_if_multiplicative(regularizer) is None
        return _SUMMED_SHARE * lam if regularizer.has_closed_form and is_summed else lam

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        shapes = self._shapes(context.blocks is not None, replace(context, n_samples=len(X)))
        n_places = max(map(math.prod, zip(*shapes, strict=True)))
        turns = list(range(len(shapes)))
        if context.blocks is None or context.edges is None:
            _warn_of_the_order(shapes)
            placement = in_given_order(X, n_places)
            square = 1.0
            hollow = zero_diagonal_factor(shapes) if regularizer.zero_diagonal else None
            has_classes = not self._listed_shapes() and shapes[0][0] == context.n_clusters
            plan = Plan(turns[::-1], hollow, keeps_classes=has_classes and hollow != 0)
        else:
            room = n_places // shapes[0][0]
            placement = lined_up(
                _whitened(X, context), context.blocks, context.edges, room, context
            )
            square = _mean_square(X)  # λ is for the rows as they came, and these have length 1
            plan = Plan(turns, 0 if regularizer.zero_diagonal and shapes[0][0] > 1 else None)
        bound = bound_to_factors(regularizer, X, placement, shapes, context)
        penalty = Penalty(regularizer, bound, lam / square, shapes)
        tol = self.tol or _TOLERANCES[self.order]
        factors, history = alternate(
            placement.tensor, shapes, plan, penalty, tol, self.max_sweeps, context
        )
        history.objective = [square * value for value in history.objective]
        C = kronfw.KroneckerProduct(factors, placement.order, placement.signs)
        return history.solution(C, shapes, summary=_summary(shapes, len(X), context))

    def _listed_shapes(self) -> Shapes:
        is_auto = isinstance(self.shapes, str) and self.shapes == "auto"
        return [] if is_auto else parse_shapes(self.shapes)

    def _shapes(self, has_blocks: bool, context: kronfw.Context) -> Shapes:
        """Listed shapes are for all the rows, and a sample that they do not fit gets its own."""
        n = context.n_samples
        listed = self._listed_shapes()
        if listed and self._fits(listed, n):
            return listed
        k = len(listed) or context.k
        rule = shapes_for_blocks if has_blocks and k > 1 else shapes_for_given_order
        return rule(n, context.expected_clusters, k)

    @staticmethod
    def _fits(shapes: Shapes, n: int) -> bool:
        sizes = map(math.prod, zip(*shapes, strict=True))
        return max(map(max, shapes)) <= n and all(n <= x <= _MOST_PLACES_PER_ROW * n for x in sizes)


def _summary(shapes: Shapes, n: int, context: kronfw.Context) -> str:
    numbers = sum(height * width for height, width in shapes)
    order = (
        "the rows in their given order" if context.blocks is None else "a learned order of the rows"
    )
    return f"{numbers:,} numbers stand for the {n:,}² of C, under {order}."


def _whitened(X: np.ndarray, context: kronfw.Context) -> np.ndarray:
    """Return unit rows whose inner products rank a ridge regression's coefficients."""

    def gains(eigenvalues: np.ndarray) -> np.ndarray:
        # Lifted rows share their first axis, which must not drown the others.
        ridge = eigenvalues[:2].min() if context.affine else context.ridge
        return eigenvalues / (eigenvalues + (ridge or 0))

    return Whitener.of(X, gains, context).directions(X, context)


def _mean_square(X: np.ndarray) -> float:
    return float(np.einsum("ij,ij->", X, X, dtype=float)) / len(X)


def _warn_of_the_order(shapes: Shapes) -> None:
    if len(shapes) > 1:
        warnings.warn(
            "solver.order=given reads its clusters from the order of the rows, and scores at "
            "chance unless they are sorted by class. solver.order=learned does not.",
            kronfw.ClusteringWarning,
            stacklevel=3,
        )
