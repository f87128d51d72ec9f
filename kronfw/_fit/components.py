"""Joins the components of a graph that has more of them than clusters. No cut can choose there."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from kronfw._base.context import Context
from kronfw._fit.models.mixture import FLOOR
from kronfw._fit.models.subspaces import model_sample

_MOST_AXES = 32  # each pair of components costs a determinant


def join_components(points: Any, components: np.ndarray, n: int, context: Context) -> np.ndarray:
    """Return n clusters, by average linkage on the Bhattacharyya distance between Gaussians."""
    rows, sample, _ = model_sample(points, components, context, _MOST_AXES)
    members = [sample[components[rows] == c] for c in range(components.max() + 1)]
    scatters = np.array([X.T @ X / len(X) for X in members]) + FLOOR * np.eye(sample.shape[1])
    own = np.linalg.slogdet(scatters)[1]

    def distances_to_later(c: int) -> np.ndarray:
        joint = np.linalg.slogdet((scatters[c] + scatters[c + 1 :]) / 2)[1]
        return (joint - (own[c] + own[c + 1 :]) / 2).clip(0)

    distances = np.concatenate(context.map(distances_to_later, range(len(members) - 1)))
    return np.append(cut_tree(linkage(distances, "average"), n), -1)[components]
