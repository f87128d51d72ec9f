import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from sklearn.preprocessing import normalize
from sklearn.utils import check_scalar

import kronfw
from kronfw.linalg import strongest_products
from kronfw_plugins.solvers.admm import ridge_weight, warn_unconverged
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.exact.closed_form import sylvester
from kronfw_plugins.svd import thin_svd
from kronfw_plugins.unformed import LowRank

_TOLERANCE = 1e-2
_MAX_ROUNDS = 30


@dataclass
class NVR3(kronfw.FactorSolver):
    """Variance-regularised ridge regression on matrices (Peng, Kang and Cheng).

    Each sample is a matrix X_i, with one row if the features have no shape, and has the errors
    E_i = X_i − Σ_j C_ji·X_j. In turn, C and the orthonormal projections P and Q minimise

        ½·Σ (‖E_i·P‖² + ‖QᵀE_i‖²) + λ·‖C‖² + λ·smoothness·tr(CLCᵀ) + variance terms.

    The variance terms are tr(PᵀΣ⁻¹P) and its like for Q, with Σ the 2-D covariance on that side.
    L is the Laplacian of the nearest neighbours among the projected matrices. At the end each
    point's share in itself is divided out, as in TRR.

    Parameters
    ----------
    keep : float
        The share of each side's dimensions that its projection keeps.
    variance : float
        The weight of the variance terms, with Σ scaled to a mean eigenvalue of 1.
    smoothness : float
        The weight of the graph term, relative to λ.
    neighbours : int
        The number of each point's neighbours in the graph.
    """

    keep: float = 0.9
    variance: float = 1.0
    smoothness: float = 1.0
    neighbours: int = 5

    def __post_init__(self) -> None:
        check_scalar(self.keep, "keep", Real, min_val=0, max_val=1, include_boundaries="right")
        check_scalar(self.variance, "variance", Real, min_val=0, max_val=1e6)
        check_scalar(self.smoothness, "smoothness", Real, min_val=0, max_val=1e6)
        check_scalar(self.neighbours, "neighbours", Integral, min_val=1)

    def check(self, regularizer: kronfw.Regularizer, context: kronfw.Context) -> None:
        if not ridge_weight(regularizer, 1.0):
            raise kronfw.InputError(
                "solver=nvr3 is a ridge regression. Use regularizer=frobenius, or solver=exact."
            )

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        points = X.astype(np.float64)
        lam = ridge_weight(regularizer, lam) or lam
        matrices = points.reshape(n, *(context.sample_shape or (1, -1)))
        errors = np.zeros_like(matrices)
        history = History()
        for step in range(1, _MAX_ROUNDS + 1):
            right, right_cost = self._project(matrices, errors)
            left, left_cost = self._project(matrices.mT, errors.mT)
            axes, duals, cost = self._regress(np.hstack([right, left]) / math.sqrt(2), lam, context)
            previous = errors
            errors = matrices - (duals @ (axes.T @ points)).reshape(errors.shape)
            change = float(np.linalg.norm(errors - previous) / (np.linalg.norm(points) or 1))
            history.add(step, cost + (right_cost + left_cost) / 2, change=change)
            if change <= _TOLERANCE:
                break
        else:
            history.converged = False
            warn_unconverged()
        duals /= np.maximum(1 - np.einsum("ij,ij->i", axes, duals), 1e-12)[:, None]
        return history.solution(LowRank(axes, duals, True).formed_if_small(), [(n, n)])

    def _project(self, matrices: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, float]:
        """Find the P with small errors and a large variance. Return X·P and its variance term."""
        covariance, scatter = (np.tensordot(A, A, ([0, 1], [0, 1])) for A in (matrices, errors))
        axes, variances, _ = thin_svd(covariance)
        unit = np.trace(covariance) / len(covariance)
        cost = axes.T @ scatter @ axes / unit + np.diag(self.variance * unit / variances)
        cheapest = np.linalg.eigh(cost)[1][:, : math.ceil(self.keep * len(covariance))]
        term = self.variance * unit**2 * np.sum(cheapest**2 / variances[:, None])
        return (matrices @ (axes @ cheapest)).reshape(len(matrices), -1), float(term)

    def _regress(
        self, projected: np.ndarray, lam: float, context: kronfw.Context
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Solve (K + λI)·C + λ·smoothness·C·L = K, for K = U·diag(s²)·Uᵀ.

        Return U, CᵀU, and the objective without its variance terms.
        """
        axes, s, _ = thin_svd(projected)
        if not len(s):
            return axes, axes, 0.0
        L = self._laplacian(normalize(axes * (s / s[0])).astype(np.float32), context)
        M = lam * (sparse.eye_array(len(axes)) + self.smoothness * L)
        return axes, *sylvester(axes, s**2, M, context)

    def _laplacian(self, unit: np.ndarray, context: kronfw.Context) -> sparse.csr_array:
        """Join each row to those at the smallest angles, whose coefficients should be alike."""
        n = len(unit)
        count = min(self.neighbours, len(unit) - 1)

        def nearest(rows: slice) -> np.ndarray:
            own = np.arange(rows.start, rows.stop)[:, None]
            return strongest_products(unit[rows], unit, count + 1, own)[0][:, 1:]

        others = np.vstack(context.map_slices(nearest, n, 512)).ravel()
        W = sparse.csr_array((np.ones(len(others)), others, count * np.arange(n + 1)), (n, n))
        return sparse.csr_array(laplacian(W + W.T) / max(2 * count, 1))
