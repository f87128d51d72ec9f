from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import kronfw
from kronfw_plugins.partitioners.anneal import MAX_CELLS, anneal
from kronfw_plugins.partitioners.assignment import spherical_kmeans, without_empty_groups
from kronfw_plugins.partitioners.cut import Groups

_BALANCES = (8.0, 2.0, 0.0)  # the weights of the prior, in units of the cut
_CLEANER = 0.85  # a less balanced partition is proposed only if it lowers the cut by this factor
_CLEAN_CUT = 1e-4  # among cuts cleaner than this, balance decides
_FEW_NODES = 1_000  # these are searched even where there is an eigengap, as that is cheap
_TOO_FEW_TO_DRAFT = 300  # nodes, whose full search is about as quick
_DOZENS = 24  # of clusters
_MANY_CLUSTERS = 64  # from here, communities are as accurate as eigenvectors, and cost far less
_RESOLUTIONS = (1 / 16, 1 / 4, 1.0)  # times the count; a draft takes the second
_MOST_GROUPS = 4  # times the count
_NEARLY = 1.02  # of the count: so few communities at a low resolution are the clusters

_Splits = tuple[list[np.ndarray], bool]  # ever finer groups, and whether the first will do


class _Cut(NamedTuple):
    missing: int  # clusters
    cost: float
    value: float
    labels: np.ndarray


@dataclass
class Search(kronfw.Partitioner):
    """Seeks the least normalised cut, under a strong, a weak and no prior on balance.

    k-means on the eigenvectors tends to split one class and merge two. So it runs for n to 2n + 2
    groups, which are merged down to n, and then improved by simulated annealing. Model selection
    picks among the results, so that the prior never overrules a clear gap. From 64 clusters, and
    for a draft, the groups are the graph's communities, which need no eigenvectors.
    """

    def n_eigenvectors(self, W: Any, n_clusters: int) -> int:
        if not sparse.issparse(W):
            return n_clusters + 1
        return 1 if n_clusters >= _MANY_CLUSTERS else 2 * n_clusters + 2

    def draft(self, W: Any, context: kronfw.Context) -> np.ndarray | None:
        if not sparse.issparse(W) or W.shape[0] <= _TOO_FEW_TO_DRAFT:
            return None
        split = Groups.of(W, _communities(W, _RESOLUTIONS[1], context))
        unit = _first_cut(split, context).normalised_cut
        return _best_cut([split], _BALANCES[1], unit, context).labels

    def partition(self, W: Any, spectrum: kronfw.Spectrum, context: kronfw.Context) -> Any:
        n = context.expected_clusters
        most = len(spectrum.values)
        if spectrum.n_components == n:
            return spectrum.components
        if not sparse.issparse(W):  # only a sparse graph has thin classes that mislead k-means
            return spherical_kmeans(spectrum, n, context)
        islands = _largest_components(W, spectrum, n)
        if most < n:
            splits, is_clear = _by_communities(W, spectrum, context)
        else:
            splits, is_clear = _by_kmeans(W, spectrum, context)
        groups = context.map(lambda labels: Groups.of(W, labels), splits)
        first = _first_cut(groups[0], context)
        if is_clear:
            return [first.labels, *islands]

        cuts = context.map(lambda b: _best_cut(groups, b, first.normalised_cut, context), _BALANCES)
        proposed = cuts[:1]
        for cut in cuts[1:]:
            if cut.missing < proposed[-1].missing or cut.value < _CLEANER * proposed[-1].value:
                proposed.append(cut)
        return [cut.labels for cut in proposed] + islands


def _by_kmeans(W: Any, spectrum: kronfw.Spectrum, context: kronfw.Context) -> _Splits:
    n = context.expected_clusters
    most = len(spectrum.values)
    if spectrum.has_eigengap(n) and W.shape[0] > _FEW_NODES:
        return [spherical_kmeans(spectrum, n, context)], True
    counts = {min(c, most) for c in (n, n * 5 // 4 + 2, n * 3 // 2 + 2, 2 * n + 2)}
    splits = context.map(lambda c: spherical_kmeans(spectrum, c, context), sorted(counts))
    if n > _DOZENS and len(splits) > 1:  # k-means then loses tiny clusters beside large ones
        splits.insert(1, _communities(W, _RESOLUTIONS[-1], context, spectrum))
    return splits, False


def _by_communities(W: Any, spectrum: kronfw.Spectrum, context: kronfw.Context) -> _Splits:
    n = context.expected_clusters
    # Among subspaces, a wrong neighbour is hardly weaker than a right one, unless raised so.
    sharpened = W if context.signed else (W / W.max()).power(4)
    first = _communities(sharpened, _RESOLUTIONS[0], context, spectrum)
    tables = 2 * len(_BALANCES) * 8 * (int(first.max()) + 1) ** 2
    context.require_memory(tables, f"A search for {n:,} clusters", "Ask for fewer.")
    if first.max() < _NEARLY * n and W.shape[0] > _FEW_NODES:
        return [first], True
    if _MOST_GROUPS * n > MAX_CELLS:  # finer splits serve the annealing, which then has no room
        return [first], False
    finer = context.map(lambda share: _communities(W, share, context, spectrum), _RESOLUTIONS[1:])
    return [first, *(groups for groups in finer if groups.max() < MAX_CELLS)], False


def _communities(
    W: Any, share: float, context: kronfw.Context, spectrum: kronfw.Spectrum | None = None
) -> np.ndarray:
    """Raise the resolution, from this share of n, until there are n communities or more.

    The nodes that a spectrum leaves out get −1.
    """
    n = context.expected_clusters
    resolution = share * n
    while True:
        groups = kronfw.communities(W, resolution, context)
        if spectrum is not None:
            groups = without_empty_groups(np.where(spectrum.components < 0, -1, groups))
        count = groups.max() + 1
        if count >= n or resolution > W.shape[0] ** 2:  # then only nodes with no links are together
            return groups
        resolution *= max(2, n / count)


def _first_cut(split: Groups, context: kronfw.Context) -> Groups:
    """Return a quick partition into n. Its normalised cut is the unit of the prior's weight."""
    n = context.expected_clusters
    if len(split.links) > n:
        split = split.merged(n, split.normalised_cut)
    return split.moved(0.0)


def _best_cut(splits: list[Groups], weight: float, unit: float, context: kronfw.Context) -> _Cut:
    n = context.expected_clusters
    balance = weight * unit

    def polished(groups: Groups) -> _Cut:
        groups = groups.moved(balance)
        volumes = groups.links.sum(axis=1)
        imbalance = -np.log(volumes / volumes.sum()).mean()
        value = groups.normalised_cut + _CLEAN_CUT
        return _Cut(n - len(volumes), np.log(value) + weight * imbalance, value, groups.labels)

    cuts = [polished(split.moved(balance).merged(n, balance)) for split in splits]
    best = min(cuts, key=lambda cut: cut[:2])
    if balance == 0 or len(splits) == 1:  # the prior makes the barriers that annealing crosses
        return best
    W = splits[-1].W
    annealed = polished(Groups.of(W, anneal(W, best.labels, splits[-1].labels, balance, context)))
    return min(best, annealed, key=lambda cut: cut[:2])


def _largest_components(W: Any, spectrum: kronfw.Spectrum, n: int) -> list[np.ndarray]:
    """The spectrum leaves out tiny components. If there are n with those, they cost no cut."""
    left_out = np.flatnonzero(spectrum.components < 0)
    missing = n - spectrum.n_components
    if len(left_out) < missing:
        return []
    found = connected_components(W[left_out][:, left_out] > 0, directed=False)[1]
    if found.max() + 1 < missing:
        return []
    ranks = np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]
    labels = spectrum.components.copy()
    labels[left_out] = np.where(ranks < missing, spectrum.n_components + ranks, -1)
    return [labels]
