from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.solvers.convergence import History

_SCORES_PER_TASK = 2**22


@dataclass
class OMP(kronfw.FactorSolver):
    """Orthogonal matching pursuit (SSC-OMP). It ignores the regularizer, λ and k.

    Each step adds the point that is most correlated with the residual. The time grows
    as N², and the memory as N.

    Parameters
    ----------
    n_nonzero : int
        The most non-zero coefficients in each column of C.
    tol : float
        A point stops once no other explains more than this share of its length.
    """

    n_nonzero: int = 10
    tol: float = 1e-5

    def __post_init__(self) -> None:
        check_scalar(self.n_nonzero, "n_nonzero", Integral, min_val=1)
        check_scalar(self.tol, "tol", Real, min_val=1e-7, max_val=1, include_boundaries="left")

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        n = len(X)
        lengths = np.sqrt(np.einsum("ij,ij->i", X, X, dtype=np.float64))
        lengths[lengths == 0] = 1
        atoms = (X / lengths[:, None]).astype(np.float32)
        size = int(np.clip(_SCORES_PER_TASK // n, 32, 256))
        found = context.map_slices(lambda points: self._pursue(atoms, lengths, points), n, size)
        chosen, coefficients, histories = zip(*found, strict=True)
        neighbours = np.vstack(chosen)
        weights = np.vstack(coefficients)
        weights *= lengths[:, None] / lengths[neighbours]
        points, slots = np.nonzero(weights)
        C = sparse.csc_array((weights[points, slots], (neighbours[points, slots], points)), (n, n))
        return History.total(histories).solution(C, [(n, n)])

    def _pursue(
        self, atoms: np.ndarray, lengths: np.ndarray, task: slice
    ) -> tuple[np.ndarray, np.ndarray, History]:
        """Return neighbours, coefficients and each step's squared error, by incremental QR."""
        points = np.arange(task.start, task.stop)
        m = len(points)
        steps = min(self.n_nonzero, *atoms.shape)
        residuals = atoms[task].astype(np.float64)
        neighbours = np.zeros((m, steps), np.intp)
        along = np.zeros((m, steps))
        Q = np.zeros((m, steps, atoms.shape[1]))
        R = np.tile(np.eye(steps), (m, 1, 1))
        live = np.arange(m)
        history = History()
        for step in range(steps):
            scores = residuals[live].astype(np.float32) @ atoms.T
            np.abs(scores, out=scores)
            taken = np.column_stack([points[live], neighbours[live, :step]])
            np.put_along_axis(scores, taken, 0, axis=1)
            best = scores.argmax(axis=1)
            gains = scores[np.arange(len(live)), best] > self.tol
            live = live[gains]
            best = best[gains]
            neighbours[live, step] = best
            R[live, :step, step] = np.einsum("msd,md->ms", Q[live, :step], atoms[best])
            new = atoms[best] - np.einsum("msd,ms->md", Q[live, :step], R[live, :step, step])
            R[live, step, step] = np.linalg.norm(new, axis=1)
            Q[live, step] = new / R[live, step, step, None]
            along[live, step] = np.sum(Q[live, step] * residuals[live], axis=1)
            residuals[live] -= along[live, step, None] * Q[live, step]
            history.add(step + 1, np.square(residuals).sum(axis=1) @ lengths[task] ** 2)
        return neighbours, np.linalg.solve(R, along[..., None])[..., 0], history
