"""The graph of a fit, and what is read from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kronfw._base.communities import contracted
from kronfw._base.kernel import kernel
from kronfw._base.neighbours import largest
from kronfw._base.rows import compact, contingency, memberships
from kronfw._framework.parts import Matrix, Solution, Spectrum

_ROWS_PER_BLOCK = 256


@dataclass(frozen=True)
class Graph:
    """C, W and W's spectrum, in the solver's order. Row i is node ``nodes[i]``, or −1.

    Several rows may share a node. ``rows`` says whose own it is, unless that is the first.
    """

    solution: Solution
    W: Matrix
    spectrum: Spectrum
    nodes: np.ndarray
    rows: np.ndarray | None = None

    @property
    def C(self) -> Matrix:
        """The coefficients between the nodes."""
        return self.solution.C

    @property
    def columns(self) -> np.ndarray:
        """Each row's column in the solution's C, or −1."""
        return self.nodes

    @property
    def own_rows(self) -> np.ndarray:
        return first_rows(self.nodes) if self.rows is None else self.rows

    def among(self, rows: np.ndarray, n_rows: int) -> Self:
        """Return this graph for more rows, of which it had these. The others have no node."""
        own_rows = None if self.rows is None else rows[self.rows]
        return replace(self, nodes=_widened(self.nodes, rows, n_rows), rows=own_rows)

    @cached_property
    def degrees(self) -> np.ndarray:
        return self.W @ np.ones(self.W.shape[0], np.float32)

    def in_node_order(self, per_row: np.ndarray) -> np.ndarray:
        """A node that rows share takes the value of one of them."""
        if self.rows is not None:
            return per_row[self.rows]
        per_node = np.empty((self.W.shape[0] + 1, *per_row.shape[1:]), per_row.dtype)
        per_node[self.nodes] = per_row
        return per_node[:-1]  # the last took the rows that have no node

    def in_input_order(self, matrix: Matrix) -> Matrix:
        n = len(self.nodes)
        size = matrix.shape[0]
        if n == size and np.array_equal(self.nodes, np.arange(n)):
            return matrix
        ones = np.ones(size, np.float32)
        P = sparse.csr_array((ones, (self.own_rows, np.arange(size))), shape=(n, size))
        if isinstance(matrix, LinearOperator):
            P = aslinearoperator(P)
        return P @ matrix @ P.T

    def support(self, labels: np.ndarray) -> np.ndarray:
        """Return the share of a row's weight that stays in its cluster, times its neighbours'."""
        degrees = np.maximum(self.degrees, 1e-30)
        own = self._inner_weights(self.in_node_order(labels)) / degrees
        return (own * (self.W @ (self.W @ own / degrees)) / degrees).clip(0, 1)[self.nodes]

    def cluster_weights(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weight inside each cluster, and its volume, as shares of the graph's."""
        labels = self.in_node_order(labels)
        total = self.degrees.sum(dtype=float) + 1e-300
        inside = np.bincount(labels, self._inner_weights(labels))
        return inside / total, np.bincount(labels, self.degrees) / total

    def links(self, groups: np.ndarray, n_groups: int) -> np.ndarray:
        """Return the total weight between each pair of groups, given each node's."""
        if sparse.issparse(self.W):
            return contracted(self.W, groups, n_groups).astype(np.float64).toarray()
        members = memberships(groups, n_groups)
        return np.asarray(members.T @ (self.W @ members.toarray()), np.float64)

    def modularity(self, labels: np.ndarray) -> float:
        inside, volumes = self.cluster_weights(labels)
        return float(inside.sum() - volumes @ volumes)

    def _inner_weights(self, labels: np.ndarray) -> np.ndarray:
        W = self.W
        inner = np.empty(len(labels), np.float32)
        if not sparse.issparse(W):
            pulls = W @ memberships(labels, labels.max() + 1).toarray()
            return pulls[np.arange(len(labels)), labels]
        _sum_inner_weights(W.indptr, W.indices, W.data, labels.astype(np.int32), inner)
        return inner


@dataclass(frozen=True, kw_only=True)
class BlockGraph(Graph):
    """The graph of the first Kronecker factor. Its nodes are blocks of rows."""

    points: np.ndarray  # each row's number among the distinct ones that were solved, or −1

    @property
    def columns(self) -> np.ndarray:
        return self.points

    @property
    def C(self) -> Matrix:
        return self.solution.C.factors[0]

    def among(self, rows: np.ndarray, n_rows: int) -> Self:
        return replace(super().among(rows, n_rows), points=_widened(self.points, rows, n_rows))

    def in_node_order(self, per_row: np.ndarray) -> np.ndarray:
        """Each block takes the commonest of its rows' labels."""
        return commonest(self.nodes, per_row, self.W.shape[0])


def first_rows(groups: np.ndarray) -> np.ndarray:
    """Return the first row of each group. Rows labelled −1 are in none."""
    firsts = np.empty(groups.max() + 2, np.int64)
    firsts[groups[::-1]] = np.arange(len(groups))[::-1]
    return firsts[:-1]


def commonest(groups: np.ndarray, labels: np.ndarray, n_groups: int) -> np.ndarray:
    """Return each group's commonest label, or −1 if it has no rows."""
    counts = contingency(groups + 1, labels + 1, (n_groups + 1, labels.max() + 2))
    return counts[1:].argmax(axis=1) - 1


def _widened(numbers: np.ndarray, rows: np.ndarray, n_rows: int) -> np.ndarray:
    wide = np.full(n_rows, -1, np.int32)
    wide[rows] = numbers
    return wide


def strongest_links(W: Matrix, q: int) -> Matrix:
    """Make a dense graph sparse: each node keeps its q heaviest edges."""
    n = W.shape[0]
    q = min(q, W.shape[0])
    blocks = []
    for start in range(0, n, _ROWS_PER_BLOCK):
        nodes = np.eye(n, min(_ROWS_PER_BLOCK, n - start), -start, np.float32)
        rows = W[start : start + _ROWS_PER_BLOCK] if isinstance(W, np.ndarray) else (W @ nodes).T
        rows = rows * (1 - nodes.T)
        blocks.append(sparse.csr_array(rows * (rows >= largest(rows, q)[1][:, -1:])))
    half = sparse.vstack(blocks, "csr")
    return compact(half + half.T)


@kernel
def _sum_inner_weights(
    starts: np.ndarray, others: np.ndarray, weights: np.ndarray, labels: np.ndarray, out: np.ndarray
) -> None:
    for node in range(len(labels)):
        total = np.float32(0)
        for edge in range(starts[node], starts[node + 1]):
            total += weights[edge] * (labels[others[edge]] == labels[node])
        out[node] = total
