import warnings
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.dense_limit import require_dense
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.least_squares import LeastSquares
from kronfw_plugins.solvers.penalty import bound_to, prox
from kronfw_plugins.svd import thin_svd

_MIN_COUPLING = 10  # times λ; a longer step of the prox would wipe out C
_LINKS = 10  # that the automatic λ leaves a point in the first round, as many as in the plain view
_LAM_STEP = 2.0  # by which the automatic λ is lowered
_MOST_LAM_STEPS = 20  # at most
_UNFINISHED = "The relaxed solver ran out of rounds. For this penalty's minimum, use solver=exact."


@dataclass
class Relaxed(kronfw.FactorSolver):
    """A dense solver of a relaxed problem, as in BDR (Lu, Feng, Lin, Mei and Yan).

    It minimises ‖Xᵀ − XᵀZ‖² + ρ·‖Z − C‖² + λ·R(C), for Z and C in turn, from C = 0. Where R has a
    ``majoriser(C)``, an upper bound that is tight at C, it is majorisation-minimisation (MM).

    Parameters
    ----------
    coupling : float, optional
        ρ. By default, the ridge weight that suits the view, and at least 10·λ.
    rounds : int
        The most rounds.
    tol : float
        It stops once a round moves no entry of Z or C by this much.
    """

    coupling: float | None = None
    rounds: int = 10
    tol: float = 1e-3

    binds = is_costly = whitens = True

    def __post_init__(self) -> None:
        if self.coupling is not None:
            check_scalar(self.coupling, "coupling", Real, min_val=1e-12, max_val=1e12)
        check_scalar(self.rounds, "rounds", Integral, min_val=1)
        check_scalar(self.tol, "tol", Real, min_val=0, max_val=1)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        require_dense(context.n_samples, 8, "The relaxed solver", "Use method=krtrr.", context)

    def usable_lam(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> float:
        """The first Z spreads each point thinly over all others, and a prox soon wipes that out."""
        loss, penalty = _problem(X, regularizer, context)
        zeros = np.zeros(loss.shape, X.dtype)
        surrogate = penalty.majoriser(zeros)
        wanted = min(_LINKS, len(X) / 4) * len(X)
        for tried in lam / _LAM_STEP ** np.arange(_MOST_LAM_STEPS):
            rho = self._rho(tried, context)
            first = _shrunk(loss.prox(zeros, rho), surrogate, regularizer, tried / (2 * rho))
            if np.count_nonzero(first) >= wanted:
                return float(tried)
        return lam

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        rho = self._rho(lam, context)
        loss, penalty = _problem(X, regularizer, context)
        Z = C = np.zeros((n, n), X.dtype)
        surrogate = penalty.majoriser(C)
        history = History()
        for step in range(1, self.rounds + 1):
            last_Z = Z
            last_C = C
            Z = loss.prox(C, rho)
            C = _shrunk(Z, surrogate, regularizer, lam / (2 * rho))
            surrogate = penalty.majoriser(C)
            gap = Z - C
            cost = loss.value(Z) + rho * np.sum(np.square(gap, out=gap)) + lam * surrogate.value(C)
            change = max(abs(Z - last_Z).max(), abs(C - last_C).max())
            history.add(step, cost, change=change)
            if change < self.tol:
                break
        else:
            history.converged = False
        if surrogate is penalty and not history.converged:  # a majoriser needs few rounds
            warnings.warn(_UNFINISHED, kronfw.ClusteringWarning, stacklevel=2)
        summary = "one factor for all the points, so k has no effect"
        return history.solution(C, [(n, n)], summary=summary)

    def _rho(self, lam: float, context: kronfw.Context) -> float:
        return float(self.coupling or max(context.ridge or 0, _MIN_COUPLING * lam))


def _problem(
    X: np.ndarray, regularizer: kronfw.Regularizer, context: kronfw.Context
) -> tuple[LeastSquares, kronfw.Regularizer]:
    axes, s, _ = thin_svd(X.astype(np.float64))
    axes = axes.astype(X.dtype)
    s = s.astype(X.dtype)
    every = np.arange(len(X))
    return LeastSquares(axes, s**2, axes.T), bound_to(regularizer, X, every, every, context)


def _shrunk(
    Z: np.ndarray, surrogate: kronfw.Regularizer, regularizer: kronfw.Regularizer, step: float
) -> np.ndarray:
    if regularizer.zero_diagonal:
        Z = Z.copy()
        np.fill_diagonal(Z, 0)
    return prox(surrogate, Z, step)
