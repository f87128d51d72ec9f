"""The forms that C and W may take."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

Matrix: TypeAlias = Any
"""A NumPy array, a SciPy sparse array, or a SciPy ``LinearOperator``."""


def is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray | LinearOperator) or sparse.issparse(value)
