"""From the graph's spectrum to one label per point."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._fit.graph import Graph
from kronfw._fit.partition.anneal import anneal
from kronfw._fit.partition.cut import leakage, merge_groups, move_nodes
from kronfw._fit.partition.divide import divide
from kronfw._fit.partition.kmeans import kmeans
from kronfw._fit.partition.merging import merge_by_subspace
from kronfw._framework.parts import SpectralBackend

_BALANCE = 2.0  # the prior's weight, in units of the cut, so that it never outweighs a clean cut
_CLEAN_CUT = 1e-4  # among cuts cleaner than this, balance decides
_FEW_NODES = 1_000  # these are searched in full even where the gap is plain, as that is cheap


class _Cut(NamedTuple):
    cost: tuple[int, float]  # the clusters that are missing come first
    labels: np.ndarray


def partition(
    graph: Graph, points: Any, n: int, backend: SpectralBackend, context: Context
) -> tuple[np.ndarray, list[str]]:
    """Return labels, with −1 for points that the graph leaves out, and warnings for the user."""
    spectrum = graph.spectrum
    notes: list[str] = []
    if n == len(points):
        return np.arange(n), notes
    if spectrum.n_isolated:
        notes.append(
            f"{spectrum.n_isolated} isolated point(s) resemble no other. Each joins the cluster "
            "that fits it best, with a low confidence."
        )
    if spectrum.n_components == 0:
        return np.zeros(len(points), np.int32), notes
    if spectrum.n_components < n:
        # Only a graph of few partners has long, thin classes that mislead k-means.
        labels = (
            _cut(graph, n, backend, context)
            if sparse.issparse(graph.W)
            else kmeans(spectrum, n, context)
        )
        return labels[graph.nodes], notes

    labels = spectrum.components[graph.nodes]
    if spectrum.n_components > n:
        notes.append(
            f"The graph has {spectrum.n_components} components, for {n} clusters. Those whose "
            "subspaces agree best were joined."
        )
        labels = np.r_[merge_by_subspace(points, labels, n, context)[0], -1][labels]
    return labels, notes


def plain_partition(graph: Graph, n: int, context: Context) -> np.ndarray:
    """The paper's step 6 alone, which has no prior on the clusters' sizes."""
    return kmeans(graph.spectrum, n, context)[graph.nodes]


def _cut(graph: Graph, n: int, backend: SpectralBackend, context: Context) -> np.ndarray:
    """Run k-means for n to 2n + 2 groups, merge each result down to n, and anneal the best cut."""
    W, most = graph.W, len(graph.spectrum.values)
    counts = sorted({min(count, most) for count in (n, n * 5 // 4 + 2, n * 3 // 2 + 2, 2 * n + 2)})
    plain = graph.spectrum.has_gap(n) and W.shape[0] > _FEW_NODES
    counts = counts[:1] if plain else counts
    if most < n:
        splits = [divide(W, graph.spectrum, 2 * n, backend, context)]
    else:
        splits = context.map(lambda count: kmeans(graph.spectrum, count, context), counts)
    if plain and splits[0].max() == n - 1:
        move_nodes(W, splits[0], 0.0)
        return splits[0]
    balance = _BALANCE * leakage(move_nodes(W, splits[0].copy(), 0.0))

    def polished(labels: np.ndarray) -> _Cut:
        links = move_nodes(W, labels, balance)
        shares = links.sum(axis=1) / links.sum()
        cost = np.log(leakage(links) + _CLEAN_CUT) - _BALANCE * np.log(shares).mean()
        return _Cut((n - len(links), cost), labels)

    def merged(groups: np.ndarray) -> _Cut:
        owners = merge_groups(move_nodes(W, groups, balance), n, balance)
        return polished(np.r_[owners, -1].astype(np.int32)[groups])

    best = min(context.map(merged, splits), key=lambda cut: cut.cost)
    if most < n:  # annealing has too few cells for so many clusters
        return best.labels
    annealed = anneal(W, best.labels, splits[-1], balance, context)
    if np.array_equal(annealed, best.labels):
        return annealed
    return min(best, polished(annealed), key=lambda cut: cut.cost).labels
