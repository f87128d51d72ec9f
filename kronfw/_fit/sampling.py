"""How many rows each step of a fit looks at. More clusters need more rows."""

from __future__ import annotations

from typing import NamedTuple

from kronfw._base.context import Context


class Size(NamedTuple):
    """So many ``rows``, or ``per_cluster`` for each cluster if that is more."""

    rows: int
    per_cluster: int

    def size(self, n_clusters: int) -> int:
        return max(self.rows, self.per_cluster * n_clusters)

    def size_to_solve(self, n_clusters: int, context: Context) -> int:
        """With k=1 the solver's cost is quadratic or worse, so the sample is smaller."""
        rows = self.rows // 3 if context.k == 1 else self.rows
        return max(rows, self.per_cluster * n_clusters)


# In a sparser sample, a class does not yet fall apart by pose or style, and the wrong view may win.
SELECTION = Size(2_000, 100)
COUNT = Size(2_500, 40)  # a sparser sample hides clusters
CRITERIA = Size(4_000, 30)  # for those that look at points
STABILITY = Size(1_000, 60)  # few enough rows to be new evidence, and enough to show each cluster
NULL_MODEL = Size(1_000, 10)
# For the graph that gives the Kronecker model its blocks. Among subspaces, EM labels the other rows
# well. Elsewhere they only join the nearest centre, so more are linked.
SUBSPACE_BLOCKS = Size(5_000, 150)
OTHER_BLOCKS = Size(50_000, 150)
CLIENT = Size(2_000, 100)  # the least that is fitted of data that Dask holds
