"""The columns of C for points that Dask's workers hold.

The top levels of an arrangement are learned from a sample, and deal the points into shards. A
worker solves a shard as it would a whole data set. A point at the edge of its shard misses
partners, so the points are dealt several times, and each keeps the column with the closest ones.
"""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from functools import reduce
from typing import Any

import cloudpickle
import dask
import numpy as np

import kronfw
from kronfw_plugins.solvers.blockwise.arrange import arrange
from kronfw_plugins.solvers.blockwise.columns import Columns, Problem, solve_columns
from kronfw_plugins.solvers.blockwise.whiten import Whitener, gram_of

_DEALS = 3
_PIVOTS_PER_SHARD = 32
_LEAST_SHARD = 1_000
_BYTES_PER_PARTNER = 32
_ROWS_PER_PRODUCT = 1024

Hand = tuple[np.ndarray, np.ndarray]
"""Some points' numbers in X, and their rows."""


def gram_of_chunks(X: Any) -> np.ndarray:
    chunks, serial = X.to_delayed().ravel(), kronfw.Context(len(X))
    return reduce(
        operator.add, (dask.delayed(gram_of)(chunk, serial) for chunk in chunks)
    ).compute()


def solve_in_shards(X: Any, problem: Problem, context: kronfw.Context) -> Columns:
    # The size follows from Dask's settings, so that losing a worker changes nothing.
    budget = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
    size = max(budget // (X[0].nbytes + _BYTES_PER_PARTNER * context.q), _LEAST_SHARD)
    n_shards = math.ceil(len(X) / size)

    best = _deal(X, n_shards, problem, context, 0)
    places = np.empty_like(best.order)
    places[best.order] = np.arange(len(X))
    for number in range(1, _DEALS if n_shards > 1 else 1):
        other = _deal(X, n_shards, problem, context, number)
        renumbered = places[other.order]
        closer = other.closeness > best.closeness[renumbered]
        rows = renumbered[closer]
        best.partners[rows] = renumbered[other.partners[closer]]
        best.values[rows], best.closeness[rows] = other.values[closer], other.closeness[closer]
    return best


def _deal(X: Any, n_shards: int, problem: Problem, context: kronfw.Context, number: int) -> Columns:
    """Send each point to the shard of its nearest pivot, and solve the shards."""
    rng = context.rng(problem.arrangements + number)
    chosen = rng.choice(len(X), min(n_shards * _PIVOTS_PER_SHARD, len(X)), replace=False)
    pivots = problem.whitener.directions(X[np.sort(chosen)].compute())
    order = rng.permutation(np.arange(len(pivots), dtype=np.int32))
    arrange(pivots, order, _PIVOTS_PER_SHARD)

    shared = dask.delayed(problem.whitener, traverse=False), dask.delayed(pivots[order])
    split, starts = dask.delayed(_split, nout=n_shards), np.cumsum([0, *X.chunks[0]])
    hands = [
        list(split(chunk, start, *shared, n_shards))
        for chunk, start in zip(X.to_delayed().ravel(), starts, strict=False)
    ]
    # All hands first. Taken shard by shard, each would fetch its whole chunk back from the disk.
    [hands] = dask.persist(hands)
    ids = context.row_ids if problem.regularizer.sees_data else None
    # Packed, so that a worker without the regularizer's package fails its task. Dask would hang.
    on_worker = dask.delayed(cloudpickle.dumps((problem, replace(context, n_jobs=1, row_ids=ids))))
    tasks = [
        dask.delayed(_solve_shard)(list(shard), on_worker) for shard in zip(*hands, strict=True)
    ]
    shards = [shard for shard in dask.compute(*tasks) if shard is not None]

    offsets = np.cumsum([0, *(len(shard.order) for shard in shards)], dtype=np.int32)
    shards = [s._replace(partners=s.partners + at) for s, at in zip(shards, offsets, strict=False)]
    return Columns(*map(np.concatenate, zip(*shards, strict=True)))


def _split(
    X: np.ndarray, first: int, whitener: Whitener, pivots: np.ndarray, n_shards: int
) -> list[Hand]:
    parts = np.array_split(X, len(X) // _ROWS_PER_PRODUCT + 1)
    nearest = np.concatenate([abs(whitener.directions(p) @ pivots.T).argmax(axis=1) for p in parts])
    order = np.argsort(nearest // _PIVOTS_PER_SHARD, kind="stable")
    sizes = np.bincount(nearest // _PIVOTS_PER_SHARD, minlength=n_shards)
    return [(first + rows, X[rows]) for rows in np.split(order, np.cumsum(sizes)[:-1])]


def _solve_shard(hands: list[Hand], task: bytes) -> Columns | None:
    numbers, X = map(np.concatenate, zip(*hands, strict=True))
    if not len(X):
        return None
    problem, context = cloudpickle.loads(task)
    ids = numbers if context.row_ids is None else context.row_ids[numbers]
    columns = solve_columns(X, problem, replace(context, row_ids=ids))
    return columns._replace(order=numbers[columns.order].astype(np.int32))
