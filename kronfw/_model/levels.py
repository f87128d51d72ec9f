"""The coarser and finer levels of a fit, which are worked out when first asked for."""

from __future__ import annotations

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._fit.graph import Graph
from kronfw._fit.tree import Tree, tree_of

_CELLS, _CELLS_PER_CLUSTER = 500, 4


class Levels:
    def __init__(self, graph: Graph, labels: np.ndarray, likeness: np.ndarray, seed: int) -> None:
        self._graph, self._labels, self._likeness, self._seed = graph, labels, likeness, seed

    @classmethod
    def of(cls, tree: Tree) -> Levels:
        levels = cls.__new__(cls)
        levels.tree = tree
        return levels

    @cached_property
    def tree(self) -> Tree:
        n_nodes = self._graph.W.shape[0]
        size = n_nodes / max(_CELLS, _CELLS_PER_CLUSTER * len(self._likeness))
        context = Context(n_nodes, seed=self._seed)
        return tree_of(self._graph, size, context, self._labels, self._likeness)

    def at(self, n: Any) -> np.ndarray:
        most = self.tree.n_cells
        if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= int(n) <= most:
            raise InputError(f"A level must be a whole number from 1 to {most:,}; got {n!r}.")
        return self.tree.labels(int(n))
