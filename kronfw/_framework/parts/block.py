"""A piece of C, with the points that it links."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._base.context import Context


@dataclass(frozen=True)
class Block:
    """A piece of C. ``C[i, j]`` is the weight of ``rows[i]`` in rebuilding ``columns[j]``.

    Attributes
    ----------
    rows, columns : ndarray
        Points, one per row, as the solver has them: after the features and the view.
    row_ids, column_ids : ndarray of int
        Their row numbers in the user's input. A repeated row has the number of its first copy.
    n_clusters : int or None
        None while the count is still to be found.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> X, ids = np.eye(3), np.array([7, 8, 9])
    >>> block = kronfw.Block(X, X[:1], ids, ids[:1])
    >>> (block.row_ids[:, None] == block.column_ids).ravel().tolist()  # the diagonal's entries
    [True, False, False]
    """

    rows: np.ndarray
    columns: np.ndarray
    row_ids: np.ndarray
    column_ids: np.ndarray
    n_clusters: int | None = None

    @classmethod
    def whole(cls, X: np.ndarray, context: Context) -> Block:
        """Return all of C, for the points X that a solver was given."""
        ids = np.arange(len(X)) if context.row_ids is None else context.row_ids
        return cls(X, X, ids, ids, context.n_clusters)

    def piece(self, rows: Any, columns: Any) -> Block:
        """Return some of its rows and columns."""
        return Block(
            rows=self.rows[rows],
            columns=self.columns[columns],
            row_ids=self.row_ids[rows],
            column_ids=self.column_ids[columns],
            n_clusters=self.n_clusters,
        )
