"""The most typical points of each cluster, and how alike the clusters are."""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups, unit_rows

_EXEMPLARS = 5  # of each cluster
_CANDIDATES = 300  # of each cluster; they are compared pair by pair
_COMPARED = 2_000  # rows in all, for the likeness between clusters
_COMPARED_PER_CLUSTER = 30  # at most


def exemplars_and_likeness(
    points: Any, labels: np.ndarray, confidence: np.ndarray, context: Context
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the points nearest to the rest of each cluster, and the clusters' likeness, 0 to 1."""
    means = np.bincount(labels, confidence) / np.bincount(labels)
    groups = sample_groups(
        np.where(confidence >= 0.999 * means[labels], labels, -1), _CANDIDATES, context
    )
    rows = np.concatenate(groups)
    order = np.argsort(rows)
    members = np.empty((len(rows), points.shape[1]), np.float32)
    members[order] = unit_rows(np.asarray(points[rows[order]]))
    parts = np.split(members, np.cumsum([len(group) for group in groups])[:-1])
    exemplars = [
        group[np.argsort(-np.square(part @ part.T).sum(axis=1), kind="stable")[:_EXEMPLARS]]
        for group, part in zip(groups, parts, strict=True)
    ]

    each = np.clip(_COMPARED // len(parts), 1, _COMPARED_PER_CLUSTER)
    some = np.vstack([np.resize(part, (each, part.shape[1])) for part in parts])
    likeness = (
        np.square(some @ some.T).reshape(len(parts), each, len(parts), each).mean(axis=(1, 3))
    )
    likeness -= likeness.min()
    np.fill_diagonal(likeness, 0)
    return exemplars, likeness / (likeness.max() + 1e-30)
