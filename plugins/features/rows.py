"""Converts rows to a dense array, which is what the features return."""

from typing import Any

import numpy as np
from scipy import sparse


def dense(rows: Any, dtype: type = np.float32) -> np.ndarray:
    if sparse.issparse(rows):
        rows = rows.toarray()
    return rows.astype(dtype, copy=False)
