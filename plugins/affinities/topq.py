from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import kronfw


@dataclass
class TopQ(kronfw.AffinityBuilder):
    """Each point's q strongest coefficients, scaled to length 1; then |C| + |C|ᵀ."""

    q: int = 10

    def build(self, C: Any, context: kronfw.Context) -> sparse.csr_array:
        if isinstance(C, np.ndarray):
            C = abs(C)
            np.fill_diagonal(C, 0)
            C = sparse.csc_array(C * (np.sort(C, axis=0)[-min(self.q, len(C))] <= C))
        return sparse.csr_array(abs(C) + abs(C).T)
