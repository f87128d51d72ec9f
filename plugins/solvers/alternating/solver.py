import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.preprocessing import normalize
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.dense_limit import require_dense
from kronfw_plugins.solvers.admm import Iterate, warn_unconverged
from kronfw_plugins.solvers.alternating.penalty import Penalty
from kronfw_plugins.solvers.alternating.shapes import (
    Shapes,
    default_shapes,
    parse_shapes,
    zero_diagonal_factor,
)
from kronfw_plugins.solvers.alternating.update import FactorLoss
from kronfw_plugins.solvers.blockwise.arrange import arrange
from kronfw_plugins.solvers.convergence import History


@dataclass
class Alternating(kronfw.FactorSolver):
    """The paper's tied model, C = C₁ ⊗ … ⊗ C_k. Its result depends on the order of the rows.

    It minimises ‖Xᵀ − XᵀC‖² + λ·Π R(C_i) / R([[1]])^(k−1). That penalty is λ·R(C) where R is
    multiplicative over ⊗, as the Frobenius, ℓ1 and nuclear norms are. Where rescaling the factors
    could make it vanish, as with the log-determinant, the penalty is λ·Σ R(C_i). If the product is
    larger than N×N, the surplus rows and columns are padding, which the loss leaves out.

    Parameters
    ----------
    shapes : "auto" or list
        For each factor, its side or its [height, width]. A list overrides k. ``"auto"`` gives C₁
        the side n_clusters, where that is known. The zero diagonal falls on one square factor;
        rectangular factors cannot make the identity, and go without.
    order : "given" or "learned"
        Whether to keep the order of the rows, or first put likely neighbours next to each other.
    tol : float
        It stops once a sweep lowers the objective by less than this share.
    max_sweeps : int
        The sweep at which it stops regardless, with a warning.
    """

    shapes: str | Sequence[Any] = "auto"
    order: str = "given"
    tol: float = 1e-3
    max_sweeps: int = 100

    depends_on_order = True

    def __post_init__(self) -> None:
        self._given_shapes()
        if self.order not in ("given", "learned"):
            raise ValueError(f"order must be given or learned; got {self.order!r}.")
        check_scalar(self.tol, "tol", Real, min_val=0, max_val=1, include_boundaries="neither")
        check_scalar(self.max_sweeps, "max_sweeps", Integral, min_val=1)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        n, shapes = context.n_samples, self._given_shapes()
        for sides in zip(*shapes, strict=True):
            if not n <= math.prod(sides) <= 4 * n:
                raise kronfw.InputError(
                    f"For {n:,} points, the heights in solver.shapes must multiply to between "
                    f"{n:,} and {4 * n:,}, and so must the widths; got {math.prod(sides):,}."
                )
        side = max(map(max, shapes or default_shapes(context)))
        advice = "Raise k, or give smaller solver.shapes."
        require_dense(side, 10, "The alternating solver", advice, context)

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        warnings.warn(
            "solver=alternating reads its clusters from the order of the rows, and can score at "
            "chance unless they are sorted by class. solver=blockwise does not.",
            kronfw.ClusteringWarning,
            stacklevel=2,
        )
        shapes = self._given_shapes() or default_shapes(context)
        order = np.arange(len(X), dtype=np.int32)
        if self.order == "learned":
            order = context.rng().permutation(order)
            unit = np.ascontiguousarray(normalize(X.astype(np.float64)), np.float32)
            arrange(unit, order, shapes[-1][0])
        factors, history = self._sweep(X[order].astype(float), shapes, regularizer, lam, context)
        return history.solution(kronfw.KroneckerProduct(factors, order), shapes)

    def _given_shapes(self) -> Shapes:
        auto = isinstance(self.shapes, str) and self.shapes == "auto"
        return [] if auto else parse_shapes(self.shapes)

    def _sweep(
        self,
        X: np.ndarray,
        shapes: Shapes,
        regularizer: kronfw.Regularizer,
        lam: float,
        context: kronfw.Context,
    ) -> tuple[list[np.ndarray], History]:
        """Return the factors, and the objective after each sweep over them."""
        penalty = Penalty(regularizer, lam)
        constrained = zero_diagonal_factor(shapes) if regularizer.zero_diagonal else None
        # The factors start as identities, so the one with a zero diagonal is updated first.
        turns = sorted(range(len(shapes)), key=lambda i: (i != constrained, -i))
        factors = [_stretched_identity(*shape) for shape in shapes]
        values = [regularizer.value(factor) for factor in factors]
        iterates: dict[int, Iterate] = {}
        history = History()
        best = math.inf
        one_per_class = (
            not self._given_shapes() and shapes[0][0] == context.n_clusters and constrained != 0
        )
        for sweep in range(1, self.max_sweeps + 1):
            for i in turns:
                weight = penalty.weight(values, i)
                loss = FactorLoss.of(X, factors, i, i == constrained)
                start = iterates.get(i) or loss.first_iterate(regularizer, weight)
                iterates[i] = loss.minimise(regularizer, weight, start, self.tol / 2, context)
                trial = [*factors[:i], iterates[i].C, *factors[i + 1 :]]
                trial_values = [*values[:i], regularizer.value(trial[i]), *values[i + 1 :]]
                C = kronfw.KroneckerProduct(trial, np.arange(len(X)))
                objective = float(np.sum((X - C.T @ X) ** 2)) + penalty(trial_values)
                drops = i == 0 and one_per_class and _drops_a_class(trial[0])
                # An update is exact only to within its tolerance.
                if not objective > best and not drops:
                    factors, values, best = trial, trial_values, objective
                if not factors[i].any():  # C = 0, and no other factor can change that
                    history.add(sweep, best)
                    return factors, history
            history.add(sweep, best)
            if sweep > 1 and history.objective[-2] - best <= self.tol * abs(best):
                break
        else:
            history.converged = False
            warn_unconverged()
        return factors, history


def _drops_a_class(factor: np.ndarray) -> bool:
    """Under ℓ1, the shared factors can fit a few classes and leave the others unconnected."""
    own = abs(factor.diagonal())
    return bool(own.min() < own.mean() / 2)


def _stretched_identity(height: int, width: int) -> np.ndarray:
    """Return the identity, or the nearest thing with no empty row or column."""
    steps = np.arange(max(height, width))
    start = np.zeros((height, width))
    start[steps * height // len(steps), steps * width // len(steps)] = 1
    return start / start.sum(axis=0)
