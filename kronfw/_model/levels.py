"""The cluster hierarchy behind `labels_at`. It is built on first use."""

from __future__ import annotations

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._fit.graph import Graph
from kronfw._fit.tree import Tree, tree_of

_CELLS, _CELLS_PER_CLUSTER = 500, 4  # leaves of the tree, whose table of links is dense


class Levels:
    """``likeness`` is the similarity of each pair of clusters."""

    def __init__(self, graph: Graph, labels: np.ndarray, likeness: np.ndarray, seed: int) -> None:
        self._graph, self._labels, self._likeness, self._seed = graph, labels, likeness, seed

    @classmethod
    def of(cls, tree: Tree) -> Levels:
        levels = cls.__new__(cls)
        levels.tree = levels.coarse = tree
        return levels

    @cached_property
    def tree(self) -> Tree:
        return self._grown(max(_CELLS, _CELLS_PER_CLUSTER * len(self._likeness)))

    @cached_property
    def coarse(self) -> Tree:
        """The top of the same tree, which takes only one pass over the graph."""
        return self._grown(1)

    def at(self, n: Any) -> np.ndarray:
        whole = isinstance(n, Integral) and not isinstance(n, bool)
        tree = self.coarse if whole and 1 <= int(n) <= self.coarse.n_cells else self.tree
        if not whole or not 1 <= int(n) <= tree.n_cells:
            most = tree.n_cells
            raise InputError(f"A level must be a whole number from 1 to {most:,}; got {n!r}.")
        return _by_first_row(tree.labels(int(n)))

    def _grown(self, n_cells: int) -> Tree:
        n_nodes = self._graph.W.shape[0]
        context = Context(n_nodes, seed=self._seed)
        return tree_of(self._graph, n_nodes / n_cells, context, self._labels, self._likeness)


def _by_first_row(labels: np.ndarray) -> np.ndarray:
    """Number the clusters in order of first appearance, so that either tree gives the same."""
    firsts = np.empty(labels.max() + 1, np.int64)
    firsts[labels[::-1]] = np.arange(len(labels))[::-1]
    return np.argsort(np.argsort(firsts))[labels]
