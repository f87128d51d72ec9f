"""Lines the blocks up, so that one place holds like rows in all of them.

C₁ rebuilds each row from those at the same place in other blocks. So the blocks are placed in
turn, and each row takes the free place where the nearest blocks so far predict it best.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

import kronfw

_GUIDES = 8  # the blocks that predict a block's rows
_CHOICES = 64  # the most places among which a row chooses
_SCALE = np.float32(2**23)  # turns a score from −1 to 1 into a whole number
_TAKEN = np.int32(-(2**31))  # the key of a place that has a row


class Placement(NamedTuple):
    """The rows in their places.

    Attributes
    ----------
    tensor : ndarray of shape (n_features, n_places)
        An empty place holds zeros.
    order, signs : ndarray
        As in `kronfw.KroneckerProduct`.
    """

    tensor: np.ndarray
    order: np.ndarray
    signs: np.ndarray | None


def in_given_order(X: np.ndarray, n_places: int) -> Placement:
    tensor = np.zeros((X.shape[1], n_places))
    tensor[:, : len(X)] = X.T
    return Placement(tensor, np.arange(len(X)), None)


def lined_up(
    Z: np.ndarray, blocks: np.ndarray, edges: np.ndarray, room: int, context: kronfw.Context
) -> Placement:
    """Unless the view is signed, a row's opposite may stand for it."""
    sizes = np.bincount(blocks)
    rows = np.argsort(blocks.astype(np.min_scalar_type(len(sizes))), kind="stable")
    starts = np.r_[0, np.cumsum(sizes)]
    turns, guides, weights = _turns(edges, sizes)
    tensor = np.zeros((Z.shape[1], len(sizes), room), np.float32)
    order = np.full((len(sizes), room), -1, np.int32)
    signs = np.ones(len(Z), np.int8)

    def fill(places: slice) -> None:
        # Each run of places gets an equal share of every block, so the runs are independent.
        width = places.stop - places.start
        firsts = starts[:-1] + sizes * places.start // room
        stops = starts[:-1] + sizes * places.stop // room
        run = np.zeros((len(sizes), Z.shape[1], width), np.float32)
        owners = np.full((len(sizes), width), -1, np.int32)
        scratch = np.empty(run.shape[1:], np.float32), np.empty(width, np.float32)
        plan = turns, guides, weights, not context.signed
        _place_rows(Z, rows, firsts, stops, *plan, run, owners, signs, *scratch)
        tensor[:, :, places] = run.swapaxes(0, 1)
        order[:, places] = owners

    n_runs = -(-room // _CHOICES)
    ends = np.arange(n_runs + 1) * room // n_runs
    context.map(fill, [slice(*pair) for pair in pairwise(ends.tolist())])
    return Placement(tensor.reshape(len(tensor), -1), order.ravel(), signs)


def _turns(edges: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the blocks in Prim's order, each one's nearest earlier ones, and their weights."""
    roots = np.sqrt(edges.sum(axis=1) + 1e-12)
    closeness = (edges / roots / roots[:, None]).astype(np.float32)
    turns = np.empty(len(edges), np.int64)
    pulls = 1e-30 * sizes  # so the largest block starts, and offers the most places
    for turn in range(len(edges)):
        turns[turn] = block = np.argmax(pulls)
        np.maximum(pulls, closeness[block], out=pulls)
        pulls[turns[: turn + 1]] = -1
    earlier = np.tril(closeness[np.ix_(turns, turns)], -1)
    nearest = np.argsort(-earlier, axis=1)[:, :_GUIDES]
    weights = np.take_along_axis(earlier, nearest, axis=1)
    return turns, turns[nearest], weights / weights.sum(axis=1, keepdims=True).clip(1e-30)


@kronfw.kernel
def _place_rows(
    Z: np.ndarray,
    rows: np.ndarray,
    firsts: np.ndarray,
    stops: np.ndarray,
    turns: np.ndarray,
    guides: np.ndarray,
    weights: np.ndarray,
    may_flip: bool,
    run: np.ndarray,
    owners: np.ndarray,
    signs: np.ndarray,
    predicted: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Greedy assignment. Block b has the rows ``rows[firsts[b] : stops[b]]`` to place."""
    n_features, width = predicted.shape
    for turn in range(len(turns)):
        block = turns[turn]
        for d in range(n_features):
            for place in range(width):
                predicted[d, place] = 0
        for slot in range(guides.shape[1]):
            guide = guides[turn, slot]
            weight = weights[turn, slot]
            for d in range(n_features):
                for place in range(width):
                    predicted[d, place] += weight * run[guide, d, place]
        for i in range(firsts[block], stops[block]):
            row = rows[i]
            for place in range(width):
                scores[place] = 0
            for d in range(n_features):
                value = Z[row, d]
                for place in range(width):
                    scores[place] += value * predicted[d, place]
            # The greatest of whole numbers takes SIMD, so a key holds a score and its place.
            most = _TAKEN
            for place in range(width):
                score = abs(scores[place]) if may_flip else scores[place]
                key = np.int32(np.int32(score * _SCALE) * _CHOICES + _CHOICES - 1 - place)
                most = max(most, key if owners[block, place] < 0 else _TAKEN)
            best = _CHOICES - 1 - most % _CHOICES
            owners[block, best] = row
            signs[row] = -1 if may_flip and scores[best] < 0 else 1
            for d in range(n_features):
                run[block, d, best] = signs[row] * Z[row, d]
