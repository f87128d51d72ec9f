from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils import check_scalar

import kronfw


@dataclass
class Plain(kronfw.AffinityBuilder):
    """The paper's W = |C| + |C|ᵀ.

    The options add the steps that the baselines' own programs take first.

    Parameters
    ----------
    scale : "max" or "l2", optional
        The norm in which each column of C is scaled to 1.
    mass : float
        Each column keeps its largest entries until they hold this share of its ℓ1 norm (SSC's ρ).
    """

    scale: str | None = None
    mass: float = 1.0

    def __post_init__(self) -> None:
        if self.scale not in (None, "max", "l2"):
            raise ValueError(f"scale must be max, l2 or null; got {self.scale!r}.")
        if not 0 < check_scalar(self.mass, "mass", Real) <= 1:
            raise ValueError(f"mass must be above 0, and at most 1; got {self.mass}.")

    def build(self, C: Any, context: kronfw.Context) -> Any:
        magnitudes = abs(C)
        if self.scale or self.mass < 1:
            magnitudes = self._by_column(magnitudes)
        W = magnitudes + magnitudes.T
        return sparse.csr_array(W) if sparse.issparse(W) else W

    def _by_column(self, magnitudes: Any) -> Any:
        if sparse.issparse(magnitudes):
            rows = sparse.csr_array(magnitudes.T)
            columns: Any = np.split(rows.data, rows.indptr[1:-1]) if self.mass < 1 else []
        elif isinstance(magnitudes, np.ndarray):
            rows = magnitudes.T
            columns = rows if self.mass < 1 else []
        else:
            raise kronfw.InputError(
                "affinity.scale and affinity.mass need the entries of C, which this solver does "
                "not form. Leave them out, or use affinity=topq."
            )
        for column in columns:
            order = np.argsort(-column, kind="stable")
            before = np.cumsum(column[order]) - column[order]
            column[order[before >= self.mass * column.sum()]] = 0
        return (normalize(rows, self.scale, copy=False) if self.scale else rows).T
