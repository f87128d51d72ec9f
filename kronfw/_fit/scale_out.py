"""Fits rows that Dask holds, with no graph of them all in any one place.

The client fits a sample. Each worker then solves a chunk together with some of those labelled
rows, the anchors, and lets their labels spread along the chunk's own graph. The rows never move.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from threadpoolctl import threadpool_limits

from kronfw._base.chunked import chunk_budget
from kronfw._base.context import Context
from kronfw._base.errors import PluginError
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import memberships, narrowed, sample_groups, sample_numbers, take_rows
from kronfw._fit.copies import distinct_rows, of_first_copies
from kronfw._fit.graph import weighted_graph
from kronfw._fit.outliers import Screen
from kronfw._fit.partition.cut import move_nodes
from kronfw._fit.pipeline import Clustering, cluster
from kronfw._fit.reading import Reading
from kronfw._fit.regimes import Regime
from kronfw._fit.regions import Regions
from kronfw._fit.subspaces import Subspaces
from kronfw._framework.parts import Method

_SAMPLE, _SAMPLE_PER_CLUSTER = (2_000, 100_000), 100  # within these, it fills array.chunk-size
_ROWS_PER_ANCHOR, _ANCHORS_PER_CLUSTER = 8, 30  # most points then have an anchor as a partner
_SPREADING_STEPS = 12  # with an anchor in every 8 rows, few points are further from one


def cluster_chunks(X: Any, method: Method, context: Context, stage: Stopwatch) -> Clustering:
    import cloudpickle
    import dask

    n = context.n_samples
    size = int(np.clip(chunk_budget() // X[0].nbytes, *_SAMPLE))
    size = max(size, _SAMPLE_PER_CLUSTER * (context.n_clusters or 0))
    with stage("sample"):
        rows = sample_numbers(n, size, context) if n > size else np.arange(n)
        sample = take_rows(X, rows if n > size else None)
    found = cluster(sample, method, replace(narrowed(context, rows), n_samples=len(rows)), stage)
    if n <= size:
        return found

    with stage("workers"):
        anchors = Anchors.of(found, sample, rows, max(X.chunks[0]), method, context)
        # Packed, so that a worker without a plugin's package fails its task. Dask would hang.
        packed, starts = dask.delayed(cloudpickle.dumps(anchors)), np.cumsum([0, *X.chunks[0]])
        pairs = zip(X.to_delayed().ravel(), starts.tolist(), strict=False)
        parts = dask.compute(*(dask.delayed(_label_chunk)(packed, *pair) for pair in pairs))
    labels, confidence, nodes = map(np.concatenate, zip(*parts, strict=True))
    labels[rows], confidence[rows], nodes[rows] = found.labels, found.confidence, found.graph.nodes
    graph = replace(found.graph, nodes=nodes, rows=rows[found.graph.own_rows])
    return replace(found, labels=labels.astype(np.int64), confidence=confidence, graph=graph)


def _label_chunk(packed: bytes, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
    import cloudpickle

    try:
        anchors = cloudpickle.loads(packed)
    except ImportError as error:
        raise PluginError(f"A worker lacks a package that this fit needs: {error}.") from error
    with threadpool_limits(1):
        return anchors.label(chunk, start)


@dataclass(frozen=True)
class Anchors:
    """Labelled points of the sample, and all else that a worker needs."""

    points: np.ndarray
    labels: np.ndarray
    nodes: np.ndarray
    ids: np.ndarray
    sureness: np.ndarray  # each cluster's mean confidence
    reading: Reading
    regime: Regime
    model: Subspaces | Regions
    margin: float
    screen: Screen | None
    method: Method
    context: Context

    @classmethod
    def of(
        cls, found: Clustering, sample: Any, rows: Any, chunk: int, method: Method, context: Context
    ) -> Anchors:
        sizes, reading = np.bincount(found.labels + 1)[1:], found.attempt.reading
        quotas = np.maximum(sizes * chunk // _ROWS_PER_ANCHOR // len(rows), _ANCHORS_PER_CLUSTER)
        some = np.concatenate(sample_groups(found.labels, quotas, context))
        sureness = np.bincount(found.labels + 1, found.confidence)[1:] / sizes
        shape = None if found.attempt.view.is_centred else reading.features.sample_shape_
        on_worker = replace(context, n_clusters=len(sizes), n_jobs=1, sample_shape=shape)
        return cls(
            points=reading.points(sample[some], context),
            labels=found.labels[some],
            nodes=found.graph.nodes[some],
            ids=rows[some],
            sureness=sureness,
            reading=reading,
            regime=found.attempt.regime,
            model=found.model,
            margin=found.margin,
            screen=found.screen,
            method=method,
            context=on_worker,
        )

    def label(self, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
        """Return each row's label, confidence, and the node of the anchor that stands for it."""
        ids = np.r_[self.ids, start + np.arange(len(chunk))]
        context = replace(self.context, row_ids=ids)
        points = np.vstack([self.points, self.reading.points(chunk, context)])
        points, originals = distinct_rows(points, context)
        context = of_first_copies(context, originals)
        _, W, nodes = weighted_graph(points, self.regime, self.method, context, Stopwatch())
        W, in_order = sparse.csr_array(W), np.argsort(nodes)
        anchors, own = np.split(nodes[originals], [len(self.points)])

        labels, confidence = self._judged(points[in_order], *self._spread(W, anchors))
        labels[anchors] = self.labels
        stand_ins = self._nearest_anchors(W, labels, anchors)[own]
        results = labels[own], confidence[own].astype(np.float32), stand_ins.astype(np.int32)
        if self.screen is None:
            return results
        outside = self.screen.excludes(chunk, context)
        return tuple(np.where(outside, x, y) for x, y in zip((-1, 0, -1), results, strict=True))

    def _spread(self, W: Any, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a label for each node, or −1 if no anchor is near, and the share that agrees."""
        known = memberships(self.labels, len(self.sureness)).toarray()
        votes = np.zeros((W.shape[0], known.shape[1]), np.float32)
        walk = sparse.diags_array(1 / W.sum(axis=1).clip(1e-30)).astype(np.float32) @ W
        for _ in range(_SPREADING_STEPS):
            votes[anchors] = known
            votes = walk @ votes
        votes[anchors] = known
        labels = votes.argmax(axis=1).astype(np.int32)
        move_nodes(W, labels, 0.0)
        totals = votes.sum(axis=1)
        shares = votes[np.arange(len(labels)), labels] / totals.clip(1e-30)
        return np.where(totals > 0, labels, -1), shares

    def _judged(
        self, points: np.ndarray, labels: np.ndarray, shares: np.ndarray
    ) -> tuple[Any, Any]:
        """Refine as the sample was refined, and label what the graph left out."""
        if isinstance(self.model, Subspaces):
            labels, confidence = self.model.assign(points, self.context, labels, self.margin)
            return labels.astype(np.int32), confidence
        confidence = shares * self.sureness[labels]
        if (lost := labels < 0).any():
            labels[lost], confidence[lost] = self.model.assign(points[lost], self.context)
        return labels, confidence

    def _nearest_anchors(self, W: Any, labels: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        """A point shares the finer levels of the nearest anchor in its own cluster."""
        inside = W.copy()
        inside.data *= np.repeat(labels, np.diff(W.indptr)) == labels[W.indices]
        inside.eliminate_zeros()
        options = {"unweighted": True, "min_only": True, "return_predecessors": True}
        sources = dijkstra(inside, indices=np.unique(anchors), **options)[2]
        nodes, of_cluster = np.zeros(len(labels), np.int64), np.zeros(len(self.sureness), np.int64)
        nodes[anchors], of_cluster[self.labels] = self.nodes, self.nodes
        return np.where(sources >= 0, nodes[sources.clip(0)], of_cluster[labels])
