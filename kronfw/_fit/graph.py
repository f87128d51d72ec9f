"""Steps 1 to 5 of Algorithm 1, which the plugins carry out: from points to eigenvectors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import memberships
from kronfw._fit.regimes import Regime
from kronfw._fit.spectrum import Spectrum, spectrum_of
from kronfw._framework.contracts import checked_affinity, checked_solution
from kronfw._framework.parts import Matrix, Method, Solution

_COLUMNS_PER_TASK = 16  # fewer would not fill a cache line


@dataclass(frozen=True)
class Graph:
    """C, W and W's spectrum, in the solver's order. Point i is node ``nodes[i]``, or −1.

    Several points may share a node. ``rows`` says whose own it is, unless that is the first.
    """

    solution: Solution
    W: Matrix
    spectrum: Spectrum
    nodes: np.ndarray
    rows: np.ndarray | None = None

    @property
    def own_rows(self) -> np.ndarray:
        if self.rows is not None:
            return self.rows
        firsts = np.empty(self.W.shape[0] + 1, np.int64)
        firsts[self.nodes[::-1]] = np.arange(len(self.nodes))[::-1]
        return firsts[:-1]

    def in_node_order(self, per_point: np.ndarray) -> np.ndarray:
        """Copies of a point share a node, which takes the value of one of them."""
        per_node = np.empty((self.W.shape[0] + 1, *per_point.shape[1:]), per_point.dtype)
        per_node[self.nodes] = per_point
        return per_node[:-1]  # the last took the points that have no node

    def averaged(self, per_point: np.ndarray, context: Context) -> np.ndarray:
        """Replace each point's row by the weighted mean of its partners' rows, twice over."""
        values = self.in_node_order(per_point)
        degrees = (self.W @ np.ones(len(values), np.float32))[:, None]

        def columns(some: slice) -> np.ndarray:
            part = np.ascontiguousarray(values[:, some])
            for _ in range(2):
                part = np.where(degrees > 0, self.W @ part / np.maximum(degrees, 1e-30), part)
            return part[self.nodes]

        width = values.shape[1]
        return np.hstack(context.map_slices(columns, width, max(-(-width // 2), _COLUMNS_PER_TASK)))

    def support(self, labels: np.ndarray) -> np.ndarray:
        """Return the share of each point's weight that goes to points with its own label."""
        members = memberships(self.in_node_order(labels), labels.max() + 1)
        pulls = self.W @ (members if sparse.issparse(self.W) else members.toarray())
        degrees = np.maximum(pulls.sum(axis=1), 1e-30)
        return (members.multiply(pulls).sum(axis=1) / degrees).clip(0, 1)[self.nodes]

    def in_input_order(self, matrix: Matrix) -> Matrix:
        n, size = len(self.nodes), matrix.shape[0]
        if n == size and np.array_equal(self.nodes, np.arange(n)):
            return matrix
        ones = np.ones(size, np.float32)
        P = sparse.csr_array((ones, (self.own_rows, np.arange(size))), shape=(n, size))
        if isinstance(matrix, LinearOperator):
            P = aslinearoperator(P)
        return P @ matrix @ P.T


def build_graph(
    points: Any, regime: Regime, n_vectors: int, method: Method, context: Context, stage: Stopwatch
) -> Graph:
    solution, W, nodes = weighted_graph(points, regime, method, context, stage)
    with stage("spectral"):
        spectrum = spectrum_of(W, n_vectors, method.spectral, _told(regime, len(points), context))
    return Graph(solution, W, spectrum, nodes)


def weighted_graph(
    points: Any, regime: Regime, method: Method, context: Context, stage: Stopwatch
) -> tuple[Solution, Matrix, np.ndarray]:
    """Return C, W and each point's node."""
    n = len(points)
    context, nodes = _told(regime, n, context), np.arange(n)
    with stage("solve"):
        solution = checked_solution(method, points, regime.weight(n), context)
    with stage("affinity"):
        W = checked_affinity(method.affinity, solution.C, context)
        if solution.order is not None:
            nodes[solution.order] = np.arange(n)
    return solution, W, nodes


def _told(regime: Regime, n: int, context: Context) -> Context:
    context = replace(context, n_samples=n, q=regime.q, ridge=regime.ridge * n)
    return replace(context, signed=regime.signed, affine=regime.affine)
