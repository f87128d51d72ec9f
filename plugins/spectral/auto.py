from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.spectral.lanczos import Lanczos
from kronfw_plugins.spectral.multilevel import Multilevel


@dataclass
class Auto(kronfw.SpectralBackend):
    """Multilevel for sparse graphs, and Lanczos for the rest. Both solve small graphs densely."""

    def eigenpairs(self, W: Any, n: int, context: kronfw.Context) -> tuple[np.ndarray, np.ndarray]:
        return (Multilevel() if sparse.issparse(W) else Lanczos()).eigenpairs(W, n, context)
