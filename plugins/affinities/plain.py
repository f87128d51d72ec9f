from dataclasses import dataclass
from typing import Any

from scipy import sparse

import kronfw


@dataclass
class Plain(kronfw.AffinityBuilder):
    """The paper's W = |C| + |C|ᵀ."""

    def build(self, C: Any, context: kronfw.Context) -> Any:
        magnitudes = abs(C)
        W = magnitudes + magnitudes.T
        return sparse.csr_array(W) if sparse.issparse(W) else W
