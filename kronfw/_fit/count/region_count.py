"""Counts regions: scores the levels of a tree over the centred view's graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kronfw._base.context import Context
from kronfw._fit.graph import Graph
from kronfw._fit.partition.cut import leakage, move_nodes
from kronfw._fit.regions import silhouettes
from kronfw._fit.tree import Tree, tree_of

_CELL_SIZE = 14  # points; about one list of partners, so that a cell is pure
_LEAST_SIZE = 4  # of the mean cluster
_BALANCE = 0.2  # only enough to keep a level's small groups from emptying
# Plain modularity, at a resolution of 1, cuts large classes into pieces.
_RESOLUTION, _SILHOUETTE_WEIGHT, _STEP_WEIGHT = 0.5, 0.5, 0.02
_STEP, _FINE_LEVELS = 1.15, 16  # scores change slowly with the count


class Level(NamedTuple):
    labels: np.ndarray
    score: float
    leakage: float
    silhouette: float


def region_levels(graph: Graph, points: np.ndarray, context: Context) -> dict[int, Level]:
    """Score counts in steps of 15%, and then more of those round the best."""
    tree = tree_of(graph, _CELL_SIZE, context)
    most = min(tree.n_cells, max(len(points) // _LEAST_SIZE, 2))
    if most < 2:
        return {}
    levels: dict[int, Level] = {}

    def visit(counts: np.ndarray) -> int:
        new = sorted({*np.round(counts).astype(int).clip(2, most).tolist()} - levels.keys())
        found = context.map(lambda n: _level(graph, tree, points, n), new)
        levels.update(zip(new, found, strict=True))
        return max(sorted(levels), key=lambda n: levels[n].score)

    best = visit(
        np.r_[2 * _STEP ** np.arange(np.log(most) / np.log(_STEP)), tree.sharpest(3, most)]
    )
    visit(np.linspace(best / _STEP, best * _STEP, _FINE_LEVELS))
    return dict(sorted(levels.items()))


def level_at(graph: Graph, points: np.ndarray, n: int, context: Context) -> Level:
    tree = tree_of(graph, _CELL_SIZE, context)
    return _level(graph, tree, points, min(n, tree.n_cells))


def _level(graph: Graph, tree: Tree, points: np.ndarray, n: int) -> Level:
    per_node = graph.in_node_order(tree.labels(n)).astype(np.int32)
    links = move_nodes(graph.W, per_node, _BALANCE)
    links /= links.sum() + 1e-300
    labels = per_node[graph.nodes]
    silhouette = float(silhouettes(points, labels).mean())
    modularity = np.trace(links) - _RESOLUTION * np.sum(links.sum(axis=1) ** 2)
    score = modularity + _SILHOUETTE_WEIGHT * silhouette + _STEP_WEIGHT * tree.steps[n]
    return Level(labels, float(score), leakage(links), silhouette)
