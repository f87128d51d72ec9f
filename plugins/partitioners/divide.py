"""Recursive spectral clustering for very many clusters, where n eigenvectors would cost N·n²."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.partitioners.assignment import spherical_kmeans, without_empty_groups

VECTORS_PER_STEP = 30  # two steps then make a thousand clusters


def divide(
    W: sparse.csr_array, spectrum: kronfw.Spectrum, count: int, context: kronfw.Context
) -> np.ndarray:
    """Return about ``count`` groups. Each part of the graph gets a share by its size."""
    n = min(len(spectrum.values), count)
    connected = spectrum.n_components < n
    parts = spherical_kmeans(spectrum, n, context) if connected else spectrum.components
    parts = without_empty_groups(parts + 1)
    members = np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])
    if n == count or len(members) == 1:
        return parts

    def within(nodes: np.ndarray) -> np.ndarray:
        share = min(math.ceil(count * len(nodes) / len(parts)), len(nodes))
        part, wanted = W[nodes][:, nodes], min(share, 2 * VECTORS_PER_STEP)
        if share == 1 or not part.nnz:
            return np.zeros(len(nodes), np.int32)
        inner = replace(context, n_clusters=wanted, n_jobs=1)
        return divide(part, spectrum.of_graph(part, wanted, inner), share, inner)

    groups, used = np.empty(len(parts), np.int32), 0
    for nodes, found in zip(members, context.map(within, members), strict=True):
        groups[nodes], used = used + found, used + found.max() + 1
    return groups
