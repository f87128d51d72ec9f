"""Fits rows that Dask holds, with no graph of them all in any one place.

The client fits a sample. Each worker then solves a chunk together with some of those labelled
rows, the anchors, and propagates their labels along the chunk's own graph. If the workers find rows
that fit no cluster, those join the sample, and the fit is repeated once.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from threadpoolctl import threadpool_limits

from kronfw._base.chunked import chunk_budget
from kronfw._base.context import Context
from kronfw._base.errors import PluginError
from kronfw._base.progress import Stopwatch
from kronfw._base.rows import (
    map_rows,
    memberships,
    narrowed,
    sample_groups,
    sample_numbers,
    sample_rows,
    take_rows,
    unit_rows,
)
from kronfw._fit.algorithm import affinity_graph, without_duplicates
from kronfw._fit.hyperparameters import Hyperparameters
from kronfw._fit.models import ClusterModel
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.pipeline import Result, cluster
from kronfw._fit.preprocessing import Projection
from kronfw._framework.parts import Method

_SAMPLE, _SAMPLE_PER_CLUSTER = (2_000, 100_000), 100  # within these, it fills array.chunk-size
_ROWS_PER_ANCHOR, _ANCHORS_PER_CLUSTER = 8, 30  # most points then have an anchor as a neighbour
_LANDMARKS, _FAR, _FEWEST_NOVEL = 500, 1.5, 10  # so many rows, so far out, may be a missed cluster
_SPREADING_STEPS = 12  # with an anchor in every 8 rows, few points are further from one


def cluster_chunks(X: Any, method: Method, context: Context, stage: Stopwatch) -> Result:
    n = context.n_samples
    size = int(np.clip(chunk_budget() // X[0].nbytes, *_SAMPLE))
    size = max(size, _SAMPLE_PER_CLUSTER * (context.n_clusters or 0))
    rows = sample_numbers(n, size, context) if n > size else np.arange(n)
    for _ in range(2):  # the second time with the rows that the first model could not place
        with stage("sample"):
            sample = take_rows(X, rows if n > size else None)
        local = replace(narrowed(context, rows), n_samples=len(rows))
        found = cluster(sample, method, local, stage)
        if n <= size:
            return found
        with stage("workers"):
            anchors = Anchors.of(found, sample, rows, max(X.chunks[0]), method, context)
            labels, confidence, nodes, is_novel = _on_workers(X, anchors)
        labels[rows], confidence[rows] = found.labels, found.confidence
        nodes[rows], own_rows = found.graph.nodes, rows[found.graph.own_rows]
        novel = np.setdiff1d(np.flatnonzero(is_novel), rows)
        if len(novel) < _FEWEST_NOVEL:
            break
        rows = np.union1d(rows, sample_rows(novel, size // 10, context))
    graph = replace(found.graph, nodes=nodes, rows=own_rows)
    return replace(found, labels=labels.astype(np.int64), confidence=confidence, graph=graph)


def _on_workers(X: Any, anchors: Anchors) -> list[np.ndarray]:
    import cloudpickle
    import dask

    # Packed, so that a worker without a plugin's package fails its task. Dask would hang.
    packed, starts = dask.delayed(cloudpickle.dumps(anchors)), np.cumsum([0, *X.chunks[0]])
    pairs = zip(X.to_delayed().ravel(), starts.tolist(), strict=False)
    parts = dask.compute(*(dask.delayed(_label_chunk)(packed, *pair) for pair in pairs))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _label_chunk(packed: bytes, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
    import cloudpickle

    try:
        anchors = cloudpickle.loads(packed)
    except ImportError as error:
        raise PluginError(f"A worker lacks a package that this fit needs: {error}.") from error
    with threadpool_limits(1):
        return anchors.label(chunk, start)


def _distances(landmarks: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the sine of the angle between each point and the nearest landmark."""
    return np.sqrt((1 - abs(unit_rows(points) @ landmarks.T).max(axis=1) ** 2).clip(1e-6))


@dataclass(frozen=True)
class Anchors:
    """Labelled points of the sample, and all else that a worker needs."""

    points: np.ndarray
    labels: np.ndarray
    nodes: np.ndarray
    ids: np.ndarray
    landmarks: np.ndarray  # a few points of each cluster, of length 1
    reach: float  # a point further than this from all landmarks fits no cluster
    projection: Projection
    hyperparameters: Hyperparameters
    model: ClusterModel
    margin: float
    detector: OutlierDetector | None
    method: Method
    context: Context

    @classmethod
    def of(
        cls, found: Result, sample: Any, rows: Any, chunk: int, method: Method, context: Context
    ) -> Anchors:
        sizes, fit = np.bincount(found.labels + 1)[1:], found.best.fit
        quotas = np.maximum(sizes * chunk // _ROWS_PER_ANCHOR // len(rows), _ANCHORS_PER_CLUSTER)
        some = np.concatenate(sample_groups(found.labels, quotas, context))
        points, shape = fit.projection.points(sample[some], context), fit.projection.sample_shape
        each = max(_LANDMARKS // len(sizes), _ANCHORS_PER_CLUSTER)
        groups = sample_groups(found.best.labels, each, context)
        landmarks = unit_rows(fit.points[np.concatenate(groups)])
        usual = np.quantile(map_rows(partial(_distances, landmarks), fit.points, context), 0.99)
        return cls(
            points=points,
            labels=found.labels[some],
            nodes=found.graph.nodes[some],
            ids=rows[some],
            landmarks=landmarks,
            reach=_FAR * float(usual),
            projection=fit.projection,
            hyperparameters=fit.hyperparameters,
            model=found.model,
            margin=found.best.margin,
            detector=found.detector,
            method=method,
            context=replace(context, n_clusters=len(sizes), n_jobs=1, sample_shape=shape),
        )

    def label(self, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
        """Return each row's label, confidence, nearest anchor's node, and whether it is novel."""
        context = replace(self.context, row_ids=np.r_[self.ids, start + np.arange(len(chunk))])
        new = self.projection.points(chunk, context)
        is_novel = map_rows(partial(_distances, self.landmarks), new, context) > self.reach
        points, copy_of, context = without_duplicates(np.vstack([self.points, new]), context)
        context = self.hyperparameters.added_to(context, len(points))
        _, W, nodes = affinity_graph(
            points, self.hyperparameters, self.method, context, Stopwatch()
        )
        W, in_order = sparse.csr_array(W), np.argsort(nodes)
        anchors, own = np.split(nodes[copy_of], [len(self.points)])

        spread = self._spread(W, anchors)
        labels, confidence = self.model.confirm(points[in_order], *spread, self.margin, context)
        labels[anchors] = self.labels
        stand_ins = self._nearest_anchors(W, labels, anchors)[own].astype(np.int32)
        results = labels[own].astype(np.int32), confidence[own].astype(np.float32), stand_ins
        if self.detector is None:
            return *results, is_novel
        outside = self.detector.excludes(chunk, context)
        kept = (np.where(outside, x, y) for x, y in zip((-1, 0, -1), results, strict=True))
        return *kept, is_novel & ~outside

    def _spread(self, W: Any, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a label for each node, or −1 if no anchor is near, and the share that agrees."""
        known = memberships(self.labels, self.labels.max() + 1).toarray()
        votes = np.zeros((W.shape[0], known.shape[1]), np.float32)
        walk = sparse.diags_array(1 / W.sum(axis=1).clip(1e-30)).astype(np.float32) @ W
        for _ in range(_SPREADING_STEPS):
            votes[anchors] = known
            votes = walk @ votes
        votes[anchors] = known
        labels = votes.argmax(axis=1).astype(np.int32)
        totals = votes.sum(axis=1)
        shares = votes[np.arange(len(labels)), labels] / totals.clip(1e-30)
        return np.where(totals > 0, labels, -1), shares

    def _nearest_anchors(self, W: Any, labels: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        """A point shares the finer levels of the nearest anchor in its own cluster."""
        inside = W.copy()
        inside.data *= np.repeat(labels, np.diff(W.indptr)) == labels[W.indices]
        inside.eliminate_zeros()
        options = {"unweighted": True, "min_only": True, "return_predecessors": True}
        sources = dijkstra(inside, indices=np.unique(anchors), **options)[2]
        nodes, of_cluster = (
            np.zeros(len(labels), np.int64),
            np.zeros(self.labels.max() + 1, np.int64),
        )
        nodes[anchors], of_cluster[self.labels] = self.nodes, self.nodes
        return np.where(sources >= 0, nodes[sources.clip(0)], of_cluster[labels])
