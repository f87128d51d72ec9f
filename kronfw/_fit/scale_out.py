"""Fits rows that Dask holds, with no graph of them all in any one place.

The client fits a sample. Each worker then solves a chunk together with some of those labelled
rows, the anchors, and propagates their labels along the chunk's own graph. If the workers find rows
that fit no cluster but lie close together, the fit is repeated once, on a sample that has them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from sklearn.metrics.pairwise import euclidean_distances

from kronfw._base.allocator import reusing_memory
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
    take_rows,
    unit_rows,
)
from kronfw._base.threads import library_threads
from kronfw._fit import sampling
from kronfw._fit.algorithm import affinity_graph
from kronfw._fit.diagnosis import Result
from kronfw._fit.duplicates import distinct_rows
from kronfw._fit.hyperparameters import Hyperparameters
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.outliers import OutlierDetector, OutlierLimits
from kronfw._fit.pipeline import cluster
from kronfw._fit.preprocessing import Projection
from kronfw._fit.rows import Rows
from kronfw._framework.contracts import checked_features
from kronfw._framework.parts import Method

_LARGEST_SAMPLE = 100_000  # up to this, the sample fills array.chunk-size
_ROWS_PER_ANCHOR = 8  # most rows then have an anchor as a neighbour
_ANCHORS_PER_CLUSTER = 30  # at least
_SPREADING_STEPS = 12  # with an anchor in every 8 rows, few points are further from one
_LANDMARKS = 300  # every row is compared with each
_GATHERED = 4_000  # of the rows that fit no cluster; they are compared pair by pair
_FEWEST_MISSED = 10  # rows, in a group that the sample missed
_GAP = 1.1  # its distance, over that of the nearest gathered row
_FAR = 1.25  # times the distance within which nearly all rows have their landmarks
_SECOND_SAMPLE = 1_000  # small, so that a rare cluster is a fair part of it


def cluster_chunks(
    data: Rows, method: Method, context: Context, stage: Stopwatch, blank: np.ndarray
) -> Result:
    """``blank`` marks rows that had no value at all."""
    X = data.filled

    def fit(rows: np.ndarray) -> tuple[Any, Result]:
        with stage("sample"):
            sample = data.take(rows if len(rows) < n else None)
        local = replace(narrowed(context, rows), n_samples=len(rows))
        found = cluster(sample, method, local, stage, blank[rows])
        if found.best.projection.reads_input:
            return found.subspaces.flats.repaired(sample.given), found
        return sample.filled, found

    def extend(sample: Any, found: Result, rows: np.ndarray) -> tuple[Result, np.ndarray, Anchors]:
        with stage("workers"):
            anchors = Anchors.of(found, sample, rows, max(X.chunks[0]), method, context)
            chunks = data.given if found.best.projection.reads_input else X
            labels, confidence, nodes, reaches = _on_workers(chunks, anchors)
        labels[blank] = -1
        confidence[blank] = 0
        nodes[blank] = -1
        reaches[blank] = 0
        labels[rows] = found.labels
        confidence[rows] = found.confidence
        nodes[rows] = found.graph.nodes
        own_rows = rows[found.graph.own_rows]
        graph = replace(found.graph, nodes=nodes, rows=own_rows)
        labels = labels.astype(np.int64)
        blocks = found.block_graph
        if blocks is not None:  # a row that was not solved shares the block of its anchor
            shared = np.append(blocks.nodes[found.graph.own_rows], -1)[nodes]
            shared[rows] = blocks.nodes
            blocks = replace(blocks.among(rows, n), nodes=shared)
        found = replace(found, labels=labels, confidence=confidence)
        return replace(found, graph=graph, block_graph=blocks), reaches, anchors

    n = context.n_samples
    size = min(chunk_budget() // X[0].nbytes, _LARGEST_SAMPLE)
    size = max(size, sampling.CLIENT.size(context.expected_clusters))
    if n <= size:
        return fit(np.arange(n))[1]
    rows = sample_numbers(n, size, context)
    first, reaches, anchors = extend(*fit(rows), rows)
    with stage("sample"):
        missed = _missed_rows(X, reaches, anchors.novelty, context)
    if not len(missed):
        return first

    each = max(_SECOND_SAMPLE // len(first.exemplars), sampling.CLIENT.per_cluster)
    others = rows[np.concatenate(sample_groups(first.labels[rows], each, context))]
    rows = np.union1d(others, missed)
    sample, second = fit(rows)
    shares = np.bincount(second.labels + 1, np.isin(rows, missed) - 0.5)[1:]
    # Unless they are most of some cluster, the first fit stands: it has seen more rows.
    return extend(sample, second, rows)[0] if shares.max() > 0 else first


def _missed_rows(X: Any, reaches: np.ndarray, novelty: OutlierDetector, context: Context) -> Any:
    """Group the furthest rows by single linkage, and return those of groups that stand apart.

    Scattered outliers form no group, and a cluster's tail forms one that runs into nearer rows.
    """
    usual, high = np.quantile(novelty.limits.reaches, [0.5, 0.99])
    limit = min(novelty.limits.limits[0], _FAR * high)  # few landmarks make the first one loose
    if np.count_nonzero(reaches > limit) < _FEWEST_MISSED:
        return np.zeros(0, int)
    count = min(_GATHERED, len(reaches) // 4)
    far = np.sort(np.argpartition(reaches, -count)[-count:])
    points = checked_features(novelty.features, take_rows(X, far), context)
    reaches = reaches[far]
    if novelty.limits.by_angle:
        squares = 2 - 2 * abs(unit_rows(points) @ unit_rows(points).T)
    else:
        squares = euclidean_distances(points - points.mean(axis=0), squared=True)
    links = squares < np.maximum(usual, reaches[:, None] / 2) ** 2
    groups = connected_components(sparse.csr_array(links), directed=False)[1]
    apart = np.bincount(groups, reaches < _GAP * reaches.min()) == 0
    apart &= np.bincount(groups, reaches > limit) >= _FEWEST_MISSED
    chosen = sample_groups(
        np.where(apart[groups], groups, -1), sampling.CLIENT.per_cluster, context
    )
    return far[np.concatenate([far[:0], *chosen])]


def _on_workers(X: Any, anchors: Anchors) -> list[np.ndarray]:
    import cloudpickle
    import dask

    # Packed, so that a worker without a plugin's package fails its task. Dask would hang.
    packed = dask.delayed(cloudpickle.dumps(anchors))
    starts = np.cumsum([0, *X.chunks[0]])
    pairs = zip(X.to_delayed().ravel(), starts.tolist(), strict=False)
    parts = dask.compute(*(dask.delayed(_label_chunk)(packed, *pair) for pair in pairs))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _label_chunk(packed: bytes, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
    import cloudpickle

    try:
        anchors = cloudpickle.loads(packed)
    except ImportError as error:
        raise PluginError(f"A worker lacks a package that this fit needs: {error}.") from error
    with library_threads(1), reusing_memory():
        return anchors.label(chunk, start)


@dataclass(frozen=True)
class Anchors:
    """Labelled points of the sample, and all else that a worker needs."""

    points: np.ndarray
    labels: np.ndarray
    nodes: np.ndarray
    ids: np.ndarray
    novelty: OutlierDetector  # with few landmarks, as it measures every row in every fit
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
        sizes = np.bincount(found.labels + 1)[1:]
        fit = found.best.fit
        quotas = np.maximum(sizes * chunk // _ROWS_PER_ANCHOR // len(rows), _ANCHORS_PER_CLUSTER)
        some = np.concatenate(sample_groups(found.labels, quotas, context))
        points = fit.projection.points(sample[some], context)
        shape = fit.projection.sample_shape
        each = max(_LANDMARKS // len(sizes), _ANCHORS_PER_CLUSTER)
        few = sample[np.concatenate(sample_groups(found.labels, each, context))]
        features = fit.projection.features
        landmarks = checked_features(features, few, context)
        limits = OutlierLimits.of(landmarks, fit.view.metric is None, context)
        return cls(
            points=points,
            labels=found.labels[some],
            nodes=found.graph.nodes[some],
            ids=rows[some],
            novelty=OutlierDetector(features, limits),
            projection=found.best.projection,
            hyperparameters=fit.hyperparameters,
            model=found.model,
            margin=found.best.margin,
            detector=found.detector,
            method=method,
            context=replace(context, n_clusters=len(sizes), n_jobs=1, sample_shape=shape),
        )

    def label(self, chunk: np.ndarray, start: int) -> tuple[np.ndarray, ...]:
        """Return each row's label, confidence, nearest anchor's node, and distance to landmarks."""
        context = replace(self.context, row_ids=np.r_[self.ids, start + np.arange(len(chunk))])
        given = chunk
        if isinstance(self.model, Flats) and self.projection.reads_input:
            chunk = self.model.repaired(given)
        described = checked_features(self.projection.features, chunk, context)
        lift = self.projection.lift
        new = map_rows(lift, described, context) if lift else described
        reaches = np.zeros(len(chunk), np.float32)
        limits = self.novelty.limits
        if np.isfinite(limits.limits[0]):
            reaches[:] = map_rows(limits.measures, described, context)[:, 0]
        points = np.vstack([self.points, new])
        distinct, copy_of = distinct_rows(points, context)
        points = points[distinct]
        context = narrowed(context, distinct)
        _, W, nodes = affinity_graph(
            points, self.hyperparameters, self.method, context, Stopwatch()
        )
        W = sparse.csr_array(W)
        in_order = np.argsort(nodes)
        anchors, own = np.split(nodes[copy_of], [len(self.points)])

        spread = self._spread(W, anchors)
        if self.projection.flats_in is None:
            confirm = partial(self.model.confirm, margin=self.margin)
            found = map_rows(confirm, points[in_order], context, *spread)
        else:  # they were found by their likelihood alone
            found = np.column_stack(spread)
            rows = given if self.projection.reads_input else described
            found[own] = map_rows(self.model.assign, rows, context)
        labels = found[:, 0].astype(np.int32)
        confidence = found[:, 1]
        labels[anchors] = self.labels
        stand_ins = self._nearest_anchors(W, labels, anchors)[own].astype(np.int32)
        results = labels[own].astype(np.int32), confidence[own].astype(np.float32), stand_ins
        if self.detector is None:
            return *results, reaches
        outside = self.detector.excludes(given if self.detector.flats else chunk, context)
        kept = (np.where(outside, x, y) for x, y in zip((-1, 0, -1), results, strict=True))
        return *kept, reaches * ~outside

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
        nodes = np.zeros(len(labels), np.int64)
        of_cluster = np.zeros(self.labels.max() + 1, np.int64)
        nodes[anchors] = self.nodes
        of_cluster[self.labels] = self.nodes
        return np.where(sources >= 0, nodes[sources.clip(0)], of_cluster[labels])
