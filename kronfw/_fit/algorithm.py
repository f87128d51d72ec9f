"""The paper's Algorithm 1 in one view, and the labels that it proposes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._fit.copies import distinct_rows, of_first_copies
from kronfw._fit.graph import Graph, build_graph
from kronfw._fit.partition.labels import partition, plain_partition
from kronfw._fit.reading import Reading
from kronfw._fit.regimes import Regime, regime_of
from kronfw._fit.regions import nearest_means
from kronfw._fit.views import VIEWS, View
from kronfw._framework.parts import Method


@dataclass(frozen=True)
class Attempt:
    """What came of one view. Identical rows are solved once: row i is point ``originals[i]``.

    Each of the ``proposals`` has a label per point, or −1 where the graph leaves it out.
    """

    view: View
    reading: Reading
    regime: Regime
    points: Any
    originals: np.ndarray
    graph: Graph
    proposals: list[np.ndarray]
    notes: list[str]
    seconds: dict[str, float]
    row_ids: np.ndarray

    def per_point(self, per_row: np.ndarray) -> np.ndarray:
        values = np.empty(len(self.graph.nodes), per_row.dtype)
        values[self.originals] = per_row
        return values


def algorithm_1(
    view: View,
    reading: Reading,
    points: Any,
    method: Method,
    context: Context,
    spare_vectors: bool = True,
) -> Attempt:
    """The spare eigenvectors let the partition try finer splits, where no gap settles it."""
    stage = Stopwatch()
    with stage("features"):
        points, originals = distinct_rows(points, context)
        context = of_first_copies(context, originals)
        n = min(context.n_clusters or 1, len(points))
        shape = None if view.is_centred else reading.features.sample_shape_
        # With a seed of its own, a view does not repeat the others' missed partners.
        seed = context.seed + view.is_centred * list(VIEWS).index(view.name)
        context = replace(context, n_clusters=n, sample_shape=shape, seed=seed % 2**32)
        regime = regime_of(view, points, method, context)
    n_vectors = 2 * n + 2 if spare_vectors else n + 1
    graph = build_graph(points, regime, n_vectors, method, context, stage)  # steps 1 to 5
    with stage("partition"):  # step 6
        labels, notes = partition(graph, points, n, method.spectral, context)
        proposals = [labels]
        most = min(len(points) - 1, len(graph.spectrum.values))
        if view.is_centred and 0 < graph.spectrum.n_components < n <= most:
            plain = plain_partition(graph, n, context)
            proposals += [plain] * bool(plain.max() == labels.max())
    if view.is_centred:
        with stage("refine"):
            proposals = _refined(proposals, np.asarray(points), graph, method.refine, context)
    ids = np.arange(len(points)) if context.row_ids is None else context.row_ids
    return Attempt(
        view, reading, regime, points, originals, graph, proposals, notes, stage.seconds, ids
    )


def _refined(
    proposals: list[np.ndarray],
    points: np.ndarray,
    graph: Graph,
    wanted: bool | None,
    context: Context,
) -> list[np.ndarray]:
    """Label the points that have −1. Unless told otherwise, offer each proposal refined as well."""
    points = points - points[:1000].mean(axis=0)  # or float32 would spend its digits on the lift
    whole = [
        np.where(p < 0, nearest_means(points, p, 1), p) if p.min() < 0 else p for p in proposals
    ]
    if wanted is False:
        return whole
    smooth = graph.averaged(points, context)
    return ([] if wanted else whole) + context.map(partial(nearest_means, smooth), whole)
