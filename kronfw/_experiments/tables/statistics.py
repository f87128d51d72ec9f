"""Paired tests between settings, after Demšar (2006). Trials are metrics by seed."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

Metrics: TypeAlias = Mapping[str, float]
Trials: TypeAlias = Mapping[Any, Metrics]

_ROUNDING = 1e-9  # scores that differ by less are the same


def all_alike(trials: Collection[Metrics]) -> bool:
    """Whether there are several trials, and all have the same scores."""
    scores = [[m[key] for key in ("accuracy", "nmi", "ari") if key in m] for m in trials]
    return len(scores) > 1 and bool(scores[0]) and np.ptp(scores, axis=0).max() < _ROUNDING


def over_seeds(first: Trials, second: Trials, metric: str) -> float:
    """Return the two-sided p of a paired t-test, or 1 if the seeds give it nothing to go on."""
    differences = [first[seed][metric] - second[seed][metric] for seed in first if seed in second]
    if len(differences) < 2 or not np.ptp(differences) > _ROUNDING:
        return 1.0
    return float(stats.ttest_1samp(differences, 0).pvalue)


def over_sets(first: np.ndarray, second: np.ndarray) -> float:
    """Return the two-sided p of Wilcoxon's signed-rank test on the sets' means.

    The ranks of ties are split between the two sides. Of an odd number of ties, one is dropped.
    """
    differences = np.round(first - second, 9)  # or rounding errors would break the ties
    ties = np.flatnonzero(differences == 0)
    if len(differences) - len(ties) < 2:
        return 1.0
    if len(ties) % 2:
        differences = np.delete(differences, ties[0])
    return float(stats.wilcoxon(differences, zero_method="zsplit").pvalue)


def against_the_best(p_values: Sequence[float]) -> list[float]:
    """Correct the tests of each setting against the best.

    The results chose the best, so every pair counts as a comparison, though only these are made.
    """
    n = len(p_values)
    untested = math.comb(n + 1, 2) - n
    of_all_pairs = [*p_values] + [1.0] * untested
    return holm(of_all_pairs)[:n]


def holm(p_values: Sequence[float]) -> list[float]:
    """Correct for the number of comparisons, by Holm's step-down method."""
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    corrected = np.maximum.accumulate(scaled).clip(max=1)
    return list(corrected[np.argsort(order)])
