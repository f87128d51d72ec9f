"""How well clusters agree with true classes."""

from __future__ import annotations

from numpy.typing import ArrayLike
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

from kronfw._report.confusion import class_numbers
from kronfw.metrics import clustering_accuracy


def scores(truth: ArrayLike, labels: ArrayLike) -> dict[str, float]:
    """Return ``accuracy``, ``nmi`` and ``ari``, as fractions."""
    classes = class_numbers(truth, "The true labels")
    return {
        "accuracy": clustering_accuracy(classes, labels),
        "nmi": float(normalized_mutual_info_score(classes, labels)),
        "ari": float(adjusted_rand_score(classes, labels)),
    }
