from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.dense_limit import require_dense
from kronfw_plugins.regularizers import L1, Frobenius, Nuclear
from kronfw_plugins.solvers.admm import Iterate, admm, ridge_weight, stays_in_span, warn_unconverged
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.entrywise import Uniform, Weighted
from kronfw_plugins.solvers.exact.outliers import OutlierLoss
from kronfw_plugins.solvers.exact.reweighting import by_reweighting
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.penalty import bound_to
from kronfw_plugins.solvers.working_set import solve_on_working_sets
from kronfw_plugins.svd import thin_svd

_KRONECKER_METHODS = {Frobenius: "method=krtrr", L1: "method=krssc", Nuclear: "method=krlrr"}


@dataclass
class Exact(kronfw.FactorSolver):
    """The dense N×N baseline, for any regularizer. It ignores k.

    Parameters
    ----------
    affine : bool
        Whether each column of C sums to 1, for subspaces that miss the origin.
    noise : "frobenius", "l1" or "l21"
        The norm of the errors. ``"l1"`` is robust to outlying entries, and ``"l21"`` to samples.
    tol : float
        The relative residual at which ADMM stops, where there is no closed form. With
        ``noise="l1"``, whose last digits come slowly, it stops at ten times this.
    max_iter : int
        The step at which it stops regardless, with a warning.
    """

    affine: bool = False
    noise: str = "frobenius"
    tol: float = 1e-4
    max_iter: int = 5000

    binds = True

    def __post_init__(self) -> None:
        check_scalar(self.affine, "affine", (bool, np.bool_))
        if self.noise not in ("frobenius", "l1", "l21"):
            raise ValueError(f"noise must be frobenius, l1 or l21; got {self.noise!r}.")
        check_scalar(self.tol, "tol", Real, min_val=0, max_val=1, include_boundaries="neither")
        check_scalar(self.max_iter, "max_iter", Integral, min_val=1)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        direct = self.noise == "frobenius" and ridge_weight(regularizer, 1.0)
        arrays = 3 if direct or stays_in_span(regularizer) else 10  # with the affinity's share
        instead = _KRONECKER_METHODS.get(type(regularizer), "solver=alternating")
        advice = f"Use {instead}, with k=2 or more."
        require_dense(context.n_samples, arrays, "The exact solver", advice, context)

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n, points = len(X), X.astype(np.float64)
        every, summary = np.arange(n), "one factor for all the points, so k has no effect"
        is_bound = regularizer.sees_data
        regularizer = bound_to(regularizer, X, every, every, context)
        if regularizer.has_curvatures and self.noise == "frobenius" and not self.affine:
            C, history = by_reweighting(points, regularizer, lam, self.tol)
            return history.solution(C, [(n, n)], summary=summary)
        # Where columns sum to 1, centring changes no error, and it frees the axis of constants.
        axes, s, Vt = thin_svd(points - points.mean(axis=0) if self.affine else points)
        eigenvalues, loadings = s**2, Vt.T * s
        if self.affine:
            axes = np.column_stack([axes, np.full(n, n**-0.5)])
            eigenvalues, loadings = (
                np.append(eigenvalues, np.inf),
                np.pad(loadings, ((0, 0), (0, 1))),
            )
        loss = LeastSquares(axes, eigenvalues, axes.T)
        if not stays_in_span(regularizer):
            loss.diagonal = np.arange(n) if regularizer.zero_diagonal else None
            penalty: Uniform | Weighted | None = None
            if self.noise == "frobenius" and is_bound:
                penalty = Weighted.detect(regularizer, n, lam * n / (np.sum(s**2) or 1))
            elif self.noise == "frobenius":
                penalty = Uniform.detect(regularizer)
            found = penalty and solve_on_working_sets(
                loss, penalty, lam, self.tol, self.max_iter, context
            )
            C, history = found or self._admm(loss, loadings, regularizer, lam)
        elif self.noise == "frobenius":
            gains = np.ones(len(eigenvalues))
            gains[: len(s)] = regularizer.closed_form(s**2, lam)
            C, history = (axes * gains) @ axes.T, History()
        else:
            in_span = replace(loss, axes=np.eye(len(eigenvalues)))
            C, history = self._admm(in_span, loadings, regularizer, lam)
            C = axes @ C
        if not history.converged:
            warn_unconverged()
        return history.solution(C, [(n, n)], summary=summary)

    def _admm(
        self,
        squares: LeastSquares,
        loadings: np.ndarray,
        regularizer: kronfw.Regularizer,
        lam: float,
    ) -> tuple[np.ndarray, History]:
        loss = squares if self.noise == "frobenius" else OutlierLoss(squares, loadings, self.noise)
        history = History()

        def record(step: int, C: np.ndarray, **residuals: float) -> None:
            history.add(step, loss.value(C) + lam * regularizer.value(C), **residuals)

        start = Iterate.zero(squares.shape, regularizer, lam)
        tol = 10 * self.tol if self.noise == "l1" else self.tol
        result = admm(loss, regularizer, lam, start, tol, self.max_iter, record)
        history.converged = result.converged
        return squares.clear_diagonal(result.C), history
