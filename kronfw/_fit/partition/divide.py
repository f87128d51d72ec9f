"""Many clusters, by steps 4 to 6 on parts of the graph, as n eigenvectors would cost N·n²."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._fit.partition.kmeans import kmeans, renumbered
from kronfw._fit.spectrum import VECTORS_PER_STEP, Spectrum, spectrum_of, subgraph
from kronfw._framework.parts import SpectralBackend


def divide(
    W: sparse.csr_array, spectrum: Spectrum, count: int, backend: SpectralBackend, context: Context
) -> np.ndarray:
    """Return about ``count`` groups. Each part of the graph gets a share by its size.

    Fragments of the whole graph get −1.
    """
    groups = _divide(W, spectrum, count, backend, context)
    return renumbered(np.where(spectrum.components < 0, -1, groups))


def _divide(
    W: sparse.csr_array, spectrum: Spectrum, count: int, backend: SpectralBackend, context: Context
) -> np.ndarray:
    n = min(len(spectrum.values), count)
    whole = spectrum.n_components < n
    parts = renumbered((kmeans(spectrum, n, context) if whole else spectrum.components) + 1)
    members = np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])
    if n == count or len(members) == 1:
        return parts

    def within(nodes: np.ndarray) -> np.ndarray:
        share = min(math.ceil(count * len(nodes) / len(parts)), len(nodes))
        part, wanted = subgraph(W, nodes), min(share, 2 * VECTORS_PER_STEP)
        if share == 1 or not part.nnz:
            return np.zeros(len(nodes), np.int32)
        inner = replace(context, n_clusters=wanted, n_jobs=1)
        return _divide(part, spectrum_of(part, wanted, backend, inner), share, backend, inner)

    groups, used = np.empty(len(parts), np.int32), 0
    for nodes, found in zip(members, context.map(within, members), strict=True):
        groups[nodes], used = used + found, used + found.max() + 1
    return groups
