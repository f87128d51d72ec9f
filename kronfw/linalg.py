"""The linear algebra that the core and the plugins share: neighbours, and principal axes.

Examples
--------
>>> import numpy as np
>>> from kronfw import linalg
>>> points = np.array([[0.0, 1.0], [0.0, 3.0], [0.0, 9.0]])
>>> linalg.nearest_neighbours(points[:1], points, 2)[0].tolist()
[[0, 1]]
>>> linalg.principal_axes(points)[0].tolist()
[91.0, 0.0]
"""

from kronfw._base.axes import (
    MAX_GRAM_SIDE,
    estimated_axes,
    gram_axes,
    gram_eigenvalues,
    principal_axes,
    truncated_axes,
)
from kronfw._base.neighbours import largest, nearest_neighbours, strongest_products
from kronfw._base.rows import dense_floats, group_sums, unit_rows

__all__ = [
    "MAX_GRAM_SIDE",
    "dense_floats",
    "estimated_axes",
    "gram_axes",
    "gram_eigenvalues",
    "group_sums",
    "largest",
    "nearest_neighbours",
    "principal_axes",
    "strongest_products",
    "truncated_axes",
    "unit_rows",
]
