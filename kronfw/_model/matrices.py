"""C and W for all the rows of the input, though repeated rows were solved once."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kronfw._base.kronecker import KroneckerProduct
from kronfw._fit.graph import BlockGraph, Graph, first_rows


def representation_of(graph: Graph) -> Any:
    """The coefficients that rebuild a row rebuild its copies too."""
    C = graph.solution.C
    if isinstance(C, KroneckerProduct):
        columns = graph.columns
        is_first = first_rows(columns)[columns] == np.arange(len(columns))
        return C.take(np.where(is_first, columns, -1), columns)
    C = graph.in_input_order(C)
    added = _columns_of_copies(graph, C)
    return C if added is None else C + added


def affinity_of(graph: Graph) -> Any:
    """Copies are not linked among themselves, as their links would then grow with their square."""
    if isinstance(graph, BlockGraph):  # the weight between two blocks is shared by their rows
        sizes = np.bincount(graph.nodes + 1)[1:]
        shares = graph.W.toarray() / np.outer(sizes, sizes)
        return KroneckerProduct([shares]).take(graph.nodes, graph.nodes)
    W = graph.in_input_order(graph.W)
    added = _columns_of_copies(graph, W)
    return W if added is None else W + added + added.T


def _columns_of_copies(graph: Graph, matrix: Any) -> Any:
    """Return the first copy's column for each later one, and zeros elsewhere; or None if none."""
    if graph.rows is not None:  # a sample was solved, and rows share nodes without being equal
        return None
    n = len(graph.nodes)
    firsts = graph.own_rows[graph.nodes]
    copies = np.flatnonzero((graph.nodes >= 0) & (firsts != np.arange(n)))
    if not len(copies):
        return None
    ones = np.ones(len(copies), np.float32)
    copying = sparse.csr_array((ones, (firsts[copies], copies)), shape=(n, n))
    return matrix @ (aslinearoperator(copying) if isinstance(matrix, LinearOperator) else copying)
