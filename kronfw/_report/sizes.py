"""Picks the largest clusters, where there are too many to show them all."""

import numpy as np

MAX_DESCRIBED = 200  # clusters; keeps the page small


def largest_clusters(labels: np.ndarray, most: int = MAX_DESCRIBED) -> np.ndarray:
    """Return up to ``most`` clusters that have rows, the largest first."""
    sizes = np.bincount(labels + 1)[1:]
    count = min(most, int(np.count_nonzero(sizes)))
    return np.argsort(-sizes, kind="stable")[:count]
