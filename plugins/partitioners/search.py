from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import kronfw
from kronfw_plugins.partitioners.anneal import anneal
from kronfw_plugins.partitioners.assignment import spherical_kmeans, without_empty_groups
from kronfw_plugins.partitioners.cut import merge_groups, move_nodes, normalised_cut
from kronfw_plugins.partitioners.divide import VECTORS_PER_STEP, divide

_BALANCES = (8.0, 2.0, 0.0)  # the weights of the prior, in units of the cut
_CLEANER = 0.85  # a less balanced partition is proposed only if it lowers the cut by this factor
_CLEAN_CUT = 1e-4  # among cuts cleaner than this, balance decides
_FEW_NODES = 1_000  # these are searched even where there is an eigengap, as that is cheap
_MANY_CLUSTERS = 200  # up to here, all eigenvectors at once are cheap, and find small clusters
_NODES_PER_CLUSTER = 4  # with fewer, the parts of a graph could not be cut often enough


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
    picks among the results, so that the prior never overrules a clear gap.
    """

    def n_eigenvectors(self, W: Any, n_clusters: int) -> int:
        if not sparse.issparse(W):
            return n_clusters + 1
        many = _MANY_CLUSTERS < n_clusters < W.shape[0] / _NODES_PER_CLUSTER
        return VECTORS_PER_STEP if many else 2 * n_clusters + 2

    def partition(self, W: Any, spectrum: kronfw.Spectrum, context: kronfw.Context) -> Any:
        n, most = context.expected_clusters, len(spectrum.values)
        if spectrum.n_components == n:
            return spectrum.components
        if not sparse.issparse(W):  # only a sparse graph has thin classes that mislead k-means
            return spherical_kmeans(spectrum, n, context)
        islands = _largest_components(W, spectrum, n)
        if most < n:
            groups = divide(W, spectrum, 2 * n, context)
            splits = [without_empty_groups(np.where(spectrum.components < 0, -1, groups))]
        elif spectrum.has_eigengap(n) and W.shape[0] > _FEW_NODES:
            move_nodes(W, labels := spherical_kmeans(spectrum, n, context), 0.0)
            return [labels, *islands]
        else:
            counts = {min(c, most) for c in (n, n * 5 // 4 + 2, n * 3 // 2 + 2, 2 * n + 2)}
            splits = context.map(lambda c: spherical_kmeans(spectrum, c, context), sorted(counts))
        unit = normalised_cut(move_nodes(W, splits[0].copy(), 0.0))
        cuts = context.map(lambda b: _best_cut(W, splits, n, b, unit, context), _BALANCES)
        proposed = cuts[:1]
        for cut in cuts[1:]:
            if cut.missing < proposed[-1].missing or cut.value < _CLEANER * proposed[-1].value:
                proposed.append(cut)
        return [cut.labels for cut in proposed] + islands


def _best_cut(
    W: Any, splits: list[np.ndarray], n: int, weight: float, unit: float, context: kronfw.Context
) -> _Cut:
    balance = weight * unit

    def polished(labels: np.ndarray) -> _Cut:
        links = move_nodes(W, labels, balance)
        imbalance = -np.log(links.sum(axis=1) / links.sum()).mean()
        value = normalised_cut(links) + _CLEAN_CUT
        return _Cut(n - len(links), np.log(value) + weight * imbalance, value, labels)

    def merged(split: np.ndarray) -> _Cut:
        owners = merge_groups(move_nodes(W, groups := split.copy(), balance), n, balance)
        return polished(np.append(owners, np.int32(-1))[groups])

    best = min(map(merged, splits), key=lambda cut: cut[:2])
    if balance == 0 or len(splits) == 1:  # the prior makes the barriers that annealing crosses
        return best
    annealed = polished(anneal(W, best.labels, splits[-1], balance, context))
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
