"""Learns the blocks of the Kronecker model: groups of rows that share a row of C₁.

The paper takes C₁ to be block-diagonal, which holds once each such group lies in one cluster. So
the groups are small communities of the graph of neighbours.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kronfw._base.communities import communities, contracted
from kronfw._base.context import Context
from kronfw._base.rows import renumbered, rows_by_label, sample_groups
from kronfw._fit.graph import Graph
from kronfw._fit.hyperparameters import is_two_sided
from kronfw._fit.mixtures.directions import moved_labels
from kronfw._fit.mixtures.families import REGIONS, SUBSPACES
from kronfw._fit.tree import paris
from kronfw._framework.parts import Method
from kronfw._framework.registry import registry

_COMMUNITIES_PER_BLOCK = 0.8  # the spare blocks take the halves of large communities
_PIECES_PER_SUBSPACE = 2  # with more, EM takes longer and leaves them no purer
_ROWS_PER_AXIS = 12  # of each piece, on which EM runs
_LEAST_KEPT = 0.25  # of its rows, or a piece is given up
_FINE = 0.5  # the resolution, for each community that is wanted, at which there are too many
_BISECTIONS = 6
_NEAR_ENOUGH = 1.12  # the factor by which the number of communities may miss


def neighbour_search(method: Method) -> Method:
    """Return the parts that link each row to its neighbours: those of KrTRR with no k."""
    names = {"regularizer": "frobenius", "solver": "blockwise", "affinity": "topq"}
    parts = {kind: registry().create(kind, name) for kind, name in names.items()}
    gains = parts["regularizer"].closed_form
    return replace(method, **parts, gains=gains, lam=None, lam_scale=1.0, view=None)


def learn_blocks(
    points: Any, graph: Graph, linked: np.ndarray, n_blocks: int, room: int, context: Context
) -> np.ndarray:
    """Return each point's block. None is empty, or has more points than ``room``.

    The graph's nodes are the points ``linked``.
    """
    groups = np.full(len(points), -1, np.int32)
    wanted = _COMMUNITIES_PER_BLOCK * n_blocks
    may_cross = not context.signed and is_two_sided(points, context)
    if may_cross:
        wanted = min(wanted, _PIECES_PER_SUBSPACE * context.expected_clusters)
    groups[linked] = _communities(graph.W, wanted, context)
    if may_cross:
        groups = _purified(points, groups, context)
    elif len(linked) < len(points):
        groups = REGIONS.refine(points, groups, np.inf, context)
    groups = renumbered(groups)
    links = graph.links(groups[linked], groups.max() + 1)
    unions = _merged(rows_by_label(groups), links, n_blocks, room)
    return _dealt(points, unions, n_blocks, room, context)


def with_stand_ins(graph: Graph, blocks: np.ndarray, labels: np.ndarray) -> Graph:
    """Give each row that has no node the most typical one of its block, or else of its cluster."""
    if graph.rows is None:
        return graph
    rows = graph.rows
    by_support = np.argsort(graph.support(labels)[rows], kind="stable")
    of_block = np.zeros(blocks.max() + 1, np.int32)
    of_block[blocks[rows[by_support]]] = by_support
    of_cluster = np.zeros(labels.max() + 1, np.int32)
    of_cluster[labels[rows[by_support]]] = by_support
    nodes = np.where(graph.nodes >= 0, graph.nodes, of_block[blocks])
    disagrees = labels[rows][nodes] != labels
    nodes[disagrees] = of_cluster[labels[disagrees]]
    return replace(graph, nodes=nodes)


def _communities(W: Any, wanted: float, context: Context) -> np.ndarray:
    """Return about so many. The resolution is found by bisection, on a graph of finer ones."""
    low = _FINE * wanted / 100
    high = _FINE * wanted
    cells = communities(W, high, context)
    W = contracted(W, cells, cells.max() + 1)
    found = np.arange(cells.max() + 1)
    for _ in range(_BISECTIONS):
        if found.max() < _NEAR_ENOUGH * wanted:
            break
        resolution = math.sqrt(low * high)
        coarser = communities(W, resolution, context)
        if coarser.max() + 1 < wanted / _NEAR_ENOUGH:
            low = resolution
        else:
            high = resolution
            found = coarser
    return found[cells]


def _purified(points: Any, pieces: np.ndarray, context: Context) -> np.ndarray:
    """Subspaces that cross share their neighbours. EM on a sample parts them."""
    seen = np.concatenate(sample_groups(pieces, _ROWS_PER_AXIS * points.shape[1], context))
    found = moved_labels(points[seen], pieces[seen], 0.0, context)
    sizes = np.bincount(pieces[seen])
    is_deserted = np.bincount(found, minlength=len(sizes)) < _LEAST_KEPT * sizes
    starts = np.full_like(pieces, -1)
    starts[seen] = np.where(is_deserted[found], -1, found)
    return SUBSPACES.refine(points, renumbered(starts), np.inf, context)


def _merged(
    groups: list[np.ndarray], links: np.ndarray, n_blocks: int, room: int
) -> list[list[np.ndarray]]:
    """Join the closest groups, until they need no more blocks than there are."""
    unions = [[rows] for rows in groups]
    sizes = np.array([len(rows) for rows in groups])
    merges, _ = paris(links, links.sum(axis=1) + 1e-12, np.zeros(len(links), np.int64))
    for kept, joined in merges:
        if np.ceil(sizes / room).sum() <= n_blocks:
            break
        unions[kept] = unions[kept] + unions[joined]
        unions[joined] = []
        sizes[kept] = sizes[kept] + sizes[joined]
        sizes[joined] = 0
    return [union for union in unions if union]


def _dealt(
    points: Any, unions: list[list[np.ndarray]], n_blocks: int, room: int, context: Context
) -> np.ndarray:
    """Cut each union into the blocks that it needs, and the fullest into the spare ones too."""
    sizes = np.array([sum(map(len, union)) for union in unions])
    shares = -(-sizes // room)
    for _ in range(n_blocks - shares.sum()):
        shares[np.argmax(sizes / shares)] += 1
    firsts = np.cumsum(shares) - shares
    blocks = np.empty(len(points), np.int32)

    def deal(number: int) -> None:
        union = unions[number]
        share = shares[number]
        rows = np.concatenate(union if share == 1 else list(map(partial(_lined_up, points), union)))
        blocks[rows] = firsts[number] + np.arange(len(rows)) * share // len(rows)

    context.map(deal, range(len(unions)))
    return blocks


def _lined_up(points: Any, rows: np.ndarray) -> np.ndarray:
    """Sort the rows from one end of their group to the other, so that a run of them is compact."""
    members = points.take(rows, axis=0)
    end = members[np.argmin(abs(members @ members[0]))]
    return rows[np.argsort(abs(members @ end))]
