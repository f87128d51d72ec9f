"""Joins the components of a graph that has more of them than clusters. No cut can choose there."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from kronfw._base.context import Context
from kronfw._base.rows import unit_rows
from kronfw._fit.mixtures.directions import cluster_samples, frame_of

_MOST_AXES = 32  # each pair of components costs a determinant

_FLOOR = 1e-4  # the thickness of a component whose covariance has the trace 1


def join_components(points: Any, components: np.ndarray, n: int, context: Context) -> np.ndarray:
    """Return n clusters, by average linkage on the Bhattacharyya distance between Gaussians."""
    groups = cluster_samples(points, components, _MOST_AXES, context)
    frame = frame_of(points[np.concatenate(groups)], _MOST_AXES)
    members = [unit_rows(points[group] @ frame) for group in groups]
    scatters = np.array([X.T @ X / len(X) for X in members]) + _FLOOR * np.eye(frame.shape[1])
    own = np.linalg.slogdet(scatters)[1]

    def distances_to_later(c: int) -> np.ndarray:
        joint = np.linalg.slogdet((scatters[c] + scatters[c + 1 :]) / 2)[1]
        return (joint - (own[c] + own[c + 1 :]) / 2).clip(0)

    distances = np.concatenate(context.map(distances_to_later, range(len(members) - 1)))
    return np.append(cut_tree(linkage(distances, "average"), n), -1)[components]
