"""The part that cuts the graph."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._framework.parameters import HasParameters
from kronfw._framework.parts.matrix import Matrix
from kronfw._framework.parts.spectral import Spectrum


class Partitioner(HasParameters, ABC):
    """Turns the graph and its eigenvectors into labels. Step 6 of Algorithm 1.

    Examples
    --------
    >>> import kronfw, kronfw.testing
    >>> from sklearn.cluster import AgglomerativeClustering
    >>> from sklearn.preprocessing import normalize
    >>> class Ward(kronfw.Partitioner):
    ...     def partition(self, W, spectrum, context):
    ...         rows = normalize(spectrum.vectors)
    ...         return AgglomerativeClustering(context.n_clusters).fit_predict(rows)
    >>> kronfw.testing.check_partitioner(Ward())
    """

    def n_eigenvectors(self, W: Matrix, n_clusters: int) -> int:
        """Return the number of eigenvectors that `partition` wants. It may get fewer."""
        return n_clusters

    def draft(self, W: Matrix, context: Context) -> np.ndarray | None:
        """Return quick labels that need no eigenvectors, or None if there is no quicker way.

        They only rank the views. A view whose draft comes near the best is given to `partition`.
        `kronfw.communities` can serve here.
        """
        return None

    @abstractmethod
    def partition(self, W: Matrix, spectrum: Spectrum, context: Context) -> Any:
        """Return a label below ``context.n_clusters`` for each node of W.

        A node labelled −1 goes to the cluster that fits it. W has no more components than there
        are clusters.

        It may return a list of such arrays, and model selection then picks one. Put the best guess
        first: where the views of images compete, only that one is taken.
        """
