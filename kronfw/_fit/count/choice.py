"""Counts regions, and subspaces where there may be any, and tells both from noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.progress import Stopwatch
from kronfw._fit.copies import distinct_rows, of_first_copies
from kronfw._fit.count.chance import shapeless, stands_out, unbound
from kronfw._fit.count.region_count import level_at, region_levels
from kronfw._fit.count.subspace_count import POINTS_PER_GROUP, subspace_scores
from kronfw._fit.graph import Graph, build_graph
from kronfw._fit.partition.labels import partition
from kronfw._fit.reading import Reader
from kronfw._fit.refine import AUTO_MARGIN, SubspaceFit
from kronfw._fit.regimes import is_two_sided, regime_of
from kronfw._fit.spectrum import spectrum_of
from kronfw._fit.views import VIEWS, View
from kronfw._framework.parts import Method

_ROOM = 25  # the axes are chosen as if for this many clusters
_POINTS_PER_PARTNER, _PARTNERS = 12, (5, 12)  # few, so that a cluster of 10 points shows
_FEW_ROWS, _SOME_ROWS, _COPIES = 12, 60, 4  # so few distinct rows, each so often, are the clusters
_CROWDED = 0.6  # a count past this share of the groups needs more of them to be told
_FIRST_GROUPS, _USUAL_GROUPS = 16, 48  # few groups are cheap, and enough for most data
_NO_LEAK, _ROUND = 0.002, 0.65  # pieces of a line have a silhouette of about 0.55
_PLAIN_SCORE = 15.0  # of a count of subspaces; noise reaches 4
# In log likelihood, per point and axis. Each subspace gains a little even on noise.
_LEAST_GAIN, _GAIN_PER_SUBSPACE, _AS_LIKELY = 0.05, 0.4, 0.02


class Count(NamedTuple):
    """``n`` is 1 where there is no structure. ``labels`` are a rough partition of the rows."""

    n: int
    scores: dict[int, float]
    labels: np.ndarray
    is_plain: bool = False  # round clusters, with nothing between them


def find_count(views: Sequence[View], reader: Reader, method: Method, context: Context) -> Count:
    first = views[0]
    if len(views) == 1:
        return (_regions if first.is_centred else _subspaces)(first, reader, method, context)
    if not first.is_centred or context.one_scale:  # images, or a mixed table
        return _regions(first, reader, method, context)
    if plain := _plain_in_own_units(reader, method, context):
        return plain
    points = reader.read(VIEWS["local"], _ROOM)[1]
    if not is_two_sided(points, context) or reader.axes(first, _ROOM).is_planar:
        return _regions(first, reader, method, context)
    subspaces = _subspaces(VIEWS["local"], reader, method, context)
    if subspaces.scores[subspaces.n] > _PLAIN_SCORE:
        return subspaces
    regions = _regions(first, reader, method, context)
    # Pieces of subspaces are as likely as the subspaces, and so a tie goes to the whole ones.
    fit = SubspaceFit(points, replace(context, n_clusters=subspaces.n))
    as_likely = fit(subspaces.labels, AUTO_MARGIN) > fit(regions.labels) - _AS_LIKELY
    return subspaces if subspaces.n > 1 and as_likely else regions


def _plain_in_own_units(reader: Reader, method: Method, context: Context) -> Count | None:
    """Standardising flattens clusters that lie apart along one column, and they are then cut up."""
    if reader.adds_nothing(VIEWS["unscaled"]):
        return None
    unscaled = _regions(VIEWS["unscaled"], reader, method, context)
    if not unscaled.is_plain:
        return None
    scaled = _regions(VIEWS["centred"], reader, method, context)
    return scaled if scaled.is_plain else unscaled


def _regions(view: View, reader: Reader, method: Method, context: Context) -> Count:
    points, originals = distinct_rows(reader.read(view, _ROOM)[1], context)
    given, context = context, of_first_copies(context, originals)
    repeated = len(points) * _COPIES <= len(originals)
    as_they_are = Count(len(points), {len(points): 1.0}, originals)
    if len(points) == 1 or (repeated and len(points) <= _FEW_ROWS):
        return as_they_are
    if view.is_centred:
        view = replace(view, q=int(np.clip(len(points) // _POINTS_PER_PARTNER, *_PARTNERS)))

    def graph_of(some: np.ndarray, method: Method) -> Graph:
        graph = _graph(view, some, 1, method, replace(context, sample_shape=None))
        if sparse.issparse(graph.W):
            return graph
        # A dense graph is cut into cells by its eigenvectors.
        return replace(
            graph,
            spectrum=spectrum_of(
                graph.W, _USUAL_GROUPS, method.spectral, replace(context, n_clusters=None)
            ),
        )

    graph = graph_of(points, method)
    if view.is_centred and method.view is None and not sparse.issparse(graph.W):
        # An affinity that keeps every coefficient links all lifted points alike.
        return _subspaces(VIEWS["local"], reader, method, given)
    levels = region_levels(graph, points, context)
    scores = {count: round(level.score, 4) for count, level in levels.items()}
    n = max(levels, key=lambda count: levels[count].score, default=1)
    blobs = shapeless(view, points, reader.axes(view, _ROOM) if view.is_centred else None, context)
    if n > 1 and stands_out(
        levels[n], (level_at(graph_of(b, unbound(method)), b, n, context) for b in blobs)
    ):
        is_plain = levels[n].leakage < _NO_LEAK and levels[n].silhouette > _ROUND
        return Count(n, scores, levels[n].labels[originals], is_plain)
    if repeated and len(points) <= _SOME_ROWS:
        return as_they_are
    return _one(scores, originals)


def _subspaces(view: View, reader: Reader, method: Method, context: Context) -> Count:
    reading, rows = reader.read(view, _ROOM)
    points, originals = distinct_rows(rows, context)
    context = of_first_copies(context, originals)
    context, groups = replace(context, sample_shape=reading.features.sample_shape_), _FIRST_GROUPS
    while True:
        graph = _graph(view, points, groups, method, context)
        scores = subspace_scores(graph, points, context)
        # Near the number of groups, the costs are noise unless one stands far out.
        scores = {
            c: s for c, s in scores.items() if c <= max(_CROWDED * groups, 2) or s > _PLAIN_SCORE
        }
        n = max(scores, key=lambda count: scores[count])
        crowded = graph.spectrum.n_components >= groups or n > _CROWDED * groups
        unclear = scores[n] < _PLAIN_SCORE and groups < _USUAL_GROUPS
        if not (crowded or unclear) or groups >= len(points) / POINTS_PER_GROUP:
            break
        groups *= 3 if groups < _USUAL_GROUPS else 2
    context = replace(context, n_clusters=n)
    labels = partition(graph, points, n, method.spectral, context)[0]
    if scores[n] < _PLAIN_SCORE:
        fit = SubspaceFit(points, context)
        gain = fit(labels, AUTO_MARGIN) - fit(np.zeros_like(labels))
        if gain < _LEAST_GAIN + _GAIN_PER_SUBSPACE * n / len(points):
            return _one(scores, originals)
    return Count(n, scores, labels[originals])


def _one(scores: dict[int, float], originals: np.ndarray) -> Count:
    """One cluster has no score of its own, and so is put just above the rest."""
    score = round(max(scores.values(), default=0.0) + 0.001, 4)
    return Count(1, dict(sorted((scores | {1: score}).items())), np.zeros_like(originals))


def _graph(view: View, points: Any, n_vectors: int, method: Method, context: Context) -> Graph:
    regime = regime_of(
        view, points, method, replace(context, n_clusters=1) if view.is_centred else context
    )
    return build_graph(points, regime, n_vectors, method, context, Stopwatch())
