"""A multilevel eigensolver: a coarse graph's eigenvectors start the iteration on the fine one."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy import uint64 as uint  # unsigned indices spare numba a check for negative ones
from scipy import sparse
from sklearn.utils import check_scalar

import kronfw
from kronfw_plugins.spectral.coarsen import coarsen
from kronfw_plugins.spectral.dense import Dense, is_small

_LANES = 8  # the block's width is a multiple of this, which fills the SIMD registers
_DEGREE = 8  # products between two orthogonalisations
_MAX_ROUNDS = 12
_NODE_ROUNDS = 30_000  # on a larger level, the coarse start leaves only one round to do
_ROWS_PER_TASK = 4096
_TASKS_PER_CORE = 3  # of a product with W: each task hands the interpreter's lock over twice

Step = Callable[[np.ndarray, np.ndarray, float, float, float], None]


@dataclass
class Multilevel(kronfw.SpectralBackend):
    """Chebyshev-filtered subspace iteration, started from a hierarchy of coarser graphs.

    Parameters
    ----------
    tol : float
        It stops once a round moves each eigenvalue by less than this share of the last one's
        distance from 1.
    """

    tol: float = 0.05

    def __post_init__(self) -> None:
        check_scalar(self.tol, "tol", Real, min_val=0, max_val=1)

    def eigenpairs(self, W: Any, n: int, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
        size = W.shape[0]
        if is_small(size, n):
            return Dense().eigenpairs(W, n, context)
        width = -(-(n + 2) // _LANES) * _LANES
        values, vectors = self._solve(W, n, width, context)
        vectors *= np.sqrt(W @ np.ones(size, np.float32))[:, None]
        return values[:n], vectors[:, :n]

    def _solve(self, W: Any, n: int, width: int, context: kronfw.Context) -> tuple:
        """Return eigenpairs of the random walk D⁻¹W, whose vectors are constant on aggregates."""
        size = W.shape[0]
        degrees = (W @ np.ones(size, np.float32)).astype(np.float32)
        if is_small(size, width):
            values, vectors = Dense().eigenpairs(W, width, context)
            return values, np.ascontiguousarray(vectors / np.sqrt(degrees)[:, None], np.float32)
        if sparse.issparse(W):
            W = W.astype(np.float32, copy=False)
            aggregates, coarse = coarsen(W, 3 * width, context)
            values, vectors = self._solve(coarse, n, width, context)
            vectors = vectors[aggregates]
            rounds = min(_NODE_ROUNDS // size + 1, _MAX_ROUNDS)
            del aggregates, coarse  # the fit's memory peaks below
        else:
            values = np.zeros(width)
            rounds = _MAX_ROUNDS
            vectors = context.rng().standard_normal((size, width), np.float32)

        step = _stepper(W, degrees, context)
        spare = np.zeros_like(vectors)
        for _ in range(rounds):
            previous = values
            vectors, spare = _filter(step, vectors, spare, min(max(values[-1], -0.5), 0.999))
            step(vectors, spare, 1, 0, 0)
            values = _rayleigh_ritz(vectors, spare, degrees, context)
            if abs(values - previous)[:n].max() <= self.tol * (1 - values[n - 1]):
                break
        return values, vectors


def _filter(step: Step, V: np.ndarray, spare: np.ndarray, cutoff: float) -> tuple:
    """Apply the Chebyshev polynomial that damps the eigenvalues from −1 to the cutoff."""
    centre = (cutoff - 1) / 2
    radius = (cutoff + 1) / 2
    # A higher degree would amplify the top so much that single precision lost the rest.
    degree = int(np.clip(6 / np.arccosh((1 - centre) / radius), 2, _DEGREE))
    for i in range(degree):
        twice = 2 if i else 1
        step(V, spare, twice / radius, -twice * centre / radius, -1 if i else 0)
        V, spare = spare, V
    return V, spare


def _rayleigh_ritz(
    V: np.ndarray, walked: np.ndarray, degrees: np.ndarray, context: kronfw.Context
) -> np.ndarray:
    """Rotate V, in place, into the best eigenvectors within its span; ``walked`` is D⁻¹W·V."""

    def moments(rows: slice) -> np.ndarray:
        weighted = (V[rows] * degrees[rows, None]).T.astype(np.float64)
        return np.array([weighted @ V[rows], weighted @ walked[rows]])

    gram, projected = np.sum(context.map_slices(moments, len(V), _ROWS_PER_TASK), axis=0)
    lengths, axes = np.linalg.eigh(gram)
    basis = axes / np.sqrt(np.maximum(lengths, 1e-12 * lengths[-1]))
    values, rotation = np.linalg.eigh(basis.T @ (projected + projected.T) @ basis / 2)
    rotation = (basis @ rotation[:, ::-1]).astype(np.float32)
    context.map_slices(lambda s: np.copyto(V[s], V[s] @ rotation), len(V), _ROWS_PER_TASK)
    return values[::-1]


def _stepper(W: Any, degrees: np.ndarray, context: kronfw.Context) -> Step:
    """Return a function that sets ``out`` to a·D⁻¹W·V + b·V + c·out."""
    rows_per_task = max(len(degrees) // (_TASKS_PER_CORE * context.n_jobs) + 1, _ROWS_PER_TASK // 2)

    def step(V: np.ndarray, out: np.ndarray, a: float, b: float, c: float) -> None:
        if not sparse.issparse(W):
            out[:] = a * (W @ V) / degrees[:, None] + b * V + c * out
            return
        arguments = W.indptr, W.indices, W.data, degrees, V, out, *map(np.float32, (a, b, c))
        context.map_slices(lambda s: _walk(s.start, s.stop, *arguments), len(V), rows_per_task)

    return step


@kronfw.kernel
def _walk(
    start: int,
    stop: int,
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    degrees: np.ndarray,
    V: np.ndarray,
    out: np.ndarray,
    a: np.float32,
    b: np.float32,
    c: np.float32,
) -> None:
    for node in range(uint(start), uint(stop)):
        scale = a / degrees[node]
        for j in range(V.shape[1]):
            out[node, j] = b * V[node, j] + c * out[node, j]
        edge = uint(starts[node])
        end = uint(starts[node + uint(1)])
        while edge < end:  # four edges at a time, which saves loads and stores of the sum
            e1 = edge + uint(edge + uint(1) < end)
            e2 = e1 + uint(e1 + uint(1) < end)
            e3 = e2 + uint(e2 + uint(1) < end)
            w0 = scale * weights[edge]
            w1 = scale * weights[e1] * np.float32(e1 - edge)
            w2 = scale * weights[e2] * np.float32(e2 - e1)
            w3 = scale * weights[e3] * np.float32(e3 - e2)
            n0 = uint(others[edge])
            n1 = uint(others[e1])
            n2 = uint(others[e2])
            n3 = uint(others[e3])
            for j in range(V.shape[1]):
                out[node, j] += w0 * V[n0, j] + w1 * V[n1, j] + w2 * V[n2, j] + w3 * V[n3, j]
            edge += uint(4)
