from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.dense_limit import require_dense
from kronfw_plugins.solvers.admm import stays_in_span, warn_unconverged
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.exact.closed_form import closed_form
from kronfw_plugins.solvers.exact.outliers import OutlierLoss
from kronfw_plugins.solvers.exact.pieces import Pieces
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.minimise import minimise
from kronfw_plugins.solvers.penalty import bound_to
from kronfw_plugins.svd import thin_svd
from kronfw_plugins.unformed import LowRank

_FEW = slice(24)  # points, to which it is cheap to bind any penalty


@dataclass
class Exact(kronfw.FactorSolver):
    """The true minimum, for any regularizer. It ignores k.

    Its memory grows as N, unless the penalty couples the columns of C and has no closed form.

    Parameters
    ----------
    affine : bool
        Whether each column of C sums to 1, for subspaces that miss the origin.
    noise : "frobenius", "l1" or "l21"
        The norm of the errors. ``"l1"`` is robust to outlying entries, and ``"l21"`` to samples.
    tol : float
        The relative residual at which it stops, where there is no closed form. Methods whose last
        digits come slowly stop at ten times this.
    max_iter : int
        The step at which it stops regardless, with a warning.
    """

    affine: bool = False
    noise: str = "frobenius"
    tol: float = 1e-4
    max_iter: int = 5000

    binds = is_costly = True

    def __post_init__(self) -> None:
        check_scalar(self.affine, "affine", (bool, np.bool_))
        if self.noise not in ("frobenius", "l1", "l21"):
            raise ValueError(f"noise must be frobenius, l1 or l21; got {self.noise!r}.")
        check_scalar(self.tol, "tol", Real, min_val=0, max_val=1, include_boundaries="neither")
        check_scalar(self.max_iter, "max_iter", Integral, min_val=1)
        self.has_own_loss = self.affine or self.noise != "frobenius"

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        if regularizer.sees_data and not regularizer.needs_whole_matrix:
            return  # only the points can tell
        if not (stays_in_span(regularizer) or regularizer.separates_by_column()):
            _require_whole(context)

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        C, history = self._minimum(X, regularizer, lam, context)
        if not history.converged:
            warn_unconverged()
        summary = "one factor for all the points, so k has no effect"
        C = C.formed_if_small() if isinstance(C, LowRank) else C
        solution = history.solution(C, [C.shape], summary=summary)
        return replace(solution, optimality=history.last_residual)

    def _minimum(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> tuple[Any, History]:
        squares, loadings = self._squares(X)
        tol = 10 * self.tol if self.noise == "l1" else self.tol
        if self.noise == "frobenius":
            penalty = _with_any_smoothing(regularizer, X, context)
            found = closed_form(squares, penalty, lam, context)
            if found:
                return found[0], History([0], [found[1]])
        if stays_in_span(regularizer):
            in_span = replace(squares, axes=np.eye(len(squares.eigenvalues)))
            loss = OutlierLoss(in_span, loadings, self.noise, len(X))
            C, history = minimise(loss, regularizer, lam, tol, self.max_iter)
            return LowRank(squares.axes, C.T, False), history
        pieces = Pieces(
            X, squares, loadings, self.noise, regularizer, lam, tol, self.max_iter, context
        )
        if regularizer.separates_by_column(kronfw.Block.whole(X, context)):
            return pieces.solve_apart()
        _require_whole(replace(context, n_samples=len(X)))
        return pieces.solve(slice(None))

    def _squares(self, X: np.ndarray) -> tuple[LeastSquares, np.ndarray]:
        """Return the squared loss, and the loadings of its axes."""
        points = X.astype(np.float64)
        # Where columns sum to 1, centring changes no error, and it frees the axis of constants.
        axes, s, Vt = thin_svd(points - points.mean(axis=0) if self.affine else points)
        eigenvalues = s**2
        loadings = Vt.T * s
        if self.affine:
            axes = np.column_stack([axes, np.full(len(X), len(X) ** -0.5)])
            eigenvalues = np.append(eigenvalues, np.inf)
            loadings = np.pad(loadings, ((0, 0), (0, 1)))
        return LeastSquares(axes, eigenvalues, axes.T), loadings


def _with_any_smoothing(
    regularizer: kronfw.Regularizer, X: np.ndarray, context: kronfw.Context
) -> kronfw.Regularizer:
    """Bind to all the points only if that gives a quadratic form. Others may need N² values."""
    if not regularizer.needs_whole_matrix:
        probed = bound_to(regularizer, X, _FEW, _FEW, context)
        if probed.smoothing is None:
            return probed
    elif regularizer.smoothing is None:
        return regularizer
    return bound_to(regularizer, X, slice(None), slice(None), context)


def _require_whole(context: kronfw.Context) -> None:
    what = "This penalty couples the columns of C, so the exact solver"
    require_dense(context.n_samples, 10, what, "Give solver=auto and a k of 2 or more.", context)
