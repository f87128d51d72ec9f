"""The cluster hierarchy behind `labels_at`. It is built on first use."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._fit.graph import Graph
from kronfw._fit.tree import Tree, tree_of
from kronfw._framework.settings import is_whole

_CELLS = 500  # leaves of the tree; their table of links is dense
_CELLS_PER_CLUSTER = 4  # so that many clusters can still be split


class Levels:
    """``likeness`` is the similarity of each pair of clusters."""

    def __init__(self, graph: Graph, labels: np.ndarray, likeness: np.ndarray, seed: int) -> None:
        self._graph = graph
        self._labels = labels
        self._likeness = likeness
        self._seed = seed

    @classmethod
    def of(cls, tree: Tree) -> Levels:
        """Return the levels of a saved model, which has the tree and no graph."""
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
        tree = self.coarse if is_whole(n, 1, self.coarse.n_cells) else self.tree
        if not is_whole(n, 1, tree.n_cells):
            raise InputError(
                f"A level must be a whole number from 1 to {tree.n_cells:,}; got {n!r}."
            )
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
