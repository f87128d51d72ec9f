import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize
from sklearn.utils import check_scalar

import kronfw


@dataclass
class KMeans(kronfw.Partitioner):
    """The paper's step 6: k-means on the unit rows of n eigenvectors, from random starts.

    Parameters
    ----------
    n_init : int
        The number of starts, of which the best is kept.
    """

    n_init: int = 10

    def __post_init__(self) -> None:
        check_scalar(self.n_init, "n_init", Integral, min_val=1)

    def partition(self, W: Any, spectrum: kronfw.Spectrum, context: kronfw.Context) -> np.ndarray:
        from sklearn.cluster import k_means

        n = context.expected_clusters
        linked = spectrum.components >= 0
        rows = normalize(spectrum.vectors[linked, :n])
        labels = np.full(len(linked), -1)
        # kronfw itself reports a missing cluster.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            labels[linked] = k_means(
                rows, min(n, len(rows)), n_init=self.n_init, random_state=context.seed
            )[1]
        return labels
