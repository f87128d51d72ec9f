"""The convergence curve of a problem that is solved in independent pieces."""

from collections.abc import Sequence

import numpy as np


def total_curve(curves: Sequence[Sequence[float]]) -> list[float]:
    """Add up the pieces' objectives, step by step. A piece that has stopped keeps its last."""
    total = np.zeros(max(map(len, curves), default=0))
    for curve in filter(len, curves):
        total[: len(curve)] += curve
        total[len(curve) :] += curve[-1]
    return total.tolist()
