"""What the features return."""

from typing import Any

import numpy as np
from scipy import sparse


def dense(rows: Any) -> np.ndarray:
    return (rows.toarray() if sparse.issparse(rows) else rows).astype(np.float32, copy=False)
