"""Sparsity, subspace-preserving error and objective of C, for comparing regularizers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.rows import take_rows
from kronfw._fit.graph import BlockGraph
from kronfw._framework.parts import Block
from kronfw._model.state import State
from kronfw._report.confusion import class_numbers
from kronfw.metrics import subspace_preserving_error

_COLUMNS, _MAX_ROWS = 500, 5_000  # the piece of C that is made dense
_ZERO = 1e-6  # of the largest coefficient


def measures(state: State, lam: float, X: Any, truth: np.ndarray | None) -> dict[str, float]:
    """Measure the first 500 columns, in the solver's order. That is all of a small C.

    Under a learned order, the first factor is measured.
    """
    assert state.trace is not None
    graph = state.trace.graph
    C, ids = graph.C, graph.own_rows
    size = C.shape[0]
    columns = np.arange(min(size, _COLUMNS))
    if sparse.issparse(C):
        piece = sparse.csr_array(sparse.csc_array(C)[:, : len(columns)])
        rows = np.union1d(piece.nonzero()[0], columns)
        piece = piece[rows].toarray()
    elif isinstance(C, np.ndarray):
        rows, piece = np.arange(size), C[:, : len(columns)]
    else:  # a Kronecker product, whose solver reports its own objective
        return {}
    weights = abs(piece)
    found = {"nonzero_share": np.sum(weights > _ZERO * weights.max()) / (size * len(columns))}
    if truth is not None:
        empty = np.mean(~weights.any(axis=0))  # or else C = 0 would rank first
        classes = graph.in_node_order(class_numbers(truth, "y"))[rows]
        found["crossing_share"] = subspace_preserving_error(piece, classes) + empty
    regularizer = state.trace.regularizer
    whole = size == len(columns) or not regularizer.needs_whole_matrix
    embeds_again = not getattr(state.preprocessor.encoder, "cache", True)
    if len(rows) <= _MAX_ROWS and whole and not embeds_again and not isinstance(graph, BlockGraph):
        points = state.points(take_rows(X, ids[rows]))
        rebuilt = points[: len(columns)]
        block = Block(points, rebuilt, ids[rows], ids[columns], len(state.clusters))
        penalty = regularizer.bind(block).value(piece)
        error = np.square(rebuilt - piece.T @ points).sum()
        found["objective_per_point"] = (error + lam * penalty) / len(columns)
    return {name: float(value) for name, value in found.items()}
