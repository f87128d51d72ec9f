"""The sparsity and the subspace-preserving error of C, for comparing regularizers."""

from __future__ import annotations

import numpy as np

from kronfw._fit.assessment import dense_columns, measured_columns
from kronfw._fit.graph import Graph
from kronfw._report.confusion import class_numbers
from kronfw.metrics import subspace_preserving_error

_ZERO = 1e-6  # of the largest coefficient


def measures(graph: Graph, truth: np.ndarray | None) -> dict[str, float]:
    """Measure the columns of the input's first rows. With blocks, C is the first factor."""
    count = measured_columns(graph.C.shape[0])
    if not count:
        return {}
    order = np.argsort(graph.own_rows)
    piece = dense_columns(graph.C, order[:count])[order]
    weights = abs(piece)
    found = {"nonzero_share": np.mean(weights > _ZERO * weights.max())}
    if truth is not None:
        empty = np.mean(~weights.any(axis=0))  # or else C = 0 would rank first
        classes = graph.in_node_order(class_numbers(truth, "y"))[order]
        found["crossing_share"] = subspace_preserving_error(piece, classes) + empty
    return {name: float(value) for name, value in found.items()}
