"""Recognises, from its prox, a penalty that is a sum over the entries of C and makes it sparse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.solvers.penalty import prox, terms_of

_FAR = 2.0**16  # beyond any threshold that a coefficient could pass
_TRIAL_SIZES = np.geomspace(1e-3, 1e3, 20_001)  # as multiples of the step


@dataclass
class Lasso(kronfw.Regularizer):
    """A weighted ℓ1 with a ridge: Σ above·C₊ + below·C₋ + ridge·C² / 2.

    It covers the elastic net, sign constraints and forbidden entries. The weights are numbers, or
    arrays of C's shape.
    """

    above: Any
    below: Any
    ridge: Any

    @classmethod
    def detect(cls, penalty: kronfw.Regularizer, shape: tuple[int, int]) -> Lasso | None:
        """Read the weights off the prox, and keep them if they reproduce it on random matrices."""
        if len(terms_of(penalty)) > 1 or penalty.has_curvatures:
            return None
        thresholds = []
        slopes = np.zeros(shape)
        for sign in (1, -1):
            # Past its threshold, the prox is the line (|c| − weight) / (1 + ridge).
            near = sign * prox(penalty, np.full(shape, sign * _FAR), 1.0)
            far = sign * prox(penalty, np.full(shape, sign * 2 * _FAR), 1.0)
            free = (near > 0) & (far > near)
            np.copyto(slopes, (far - near) / _FAR, where=free)
            passed = np.divide(near, slopes, out=np.zeros(shape), where=free)
            thresholds.append(np.maximum(_FAR - passed, 0))
        slopes[slopes == 0] = 1
        found = cls(thresholds[0], thresholds[1], np.maximum(1 / slopes - 1, 0))
        if np.mean(np.minimum(found.above, found.below) > 1e-7) < 0.9:
            return None  # C will be dense
        rng = np.random.default_rng(0)
        for step in (0.01, 1.0):
            C = rng.uniform(-1, 1, shape)
            C *= 10 * np.square(C * C)  # spans many orders of magnitude
            if not np.allclose(found.prox(C, step), prox(penalty, C, step), rtol=1e-6, atol=1e-8):
                return None
        return found

    @classmethod
    def detect_uniform(cls, penalty: kronfw.Regularizer) -> Lasso | None:
        """Return the weights as numbers, if they are the same wherever an entry stands."""
        found = cls.detect(penalty, (6, 6)) if is_sparse_and_uniform(penalty) else None
        return found and found.at(0, 0)

    @classmethod
    def tangent(cls, penalty: kronfw.Regularizer, step: float) -> Lasso:
        """Return the ℓ1 whose prox, at this step, zeroes what a uniform penalty's does."""
        sizes = step * _TRIAL_SIZES
        are_zero = prox(penalty, np.array([sizes, -sizes]), step) == 0
        above, below = _TRIAL_SIZES[np.minimum(are_zero.sum(axis=1), len(sizes) - 1)]
        return cls(above, below, 0.0)

    def value(self, C: np.ndarray) -> float:
        return float(np.sum((np.where(C > 0, self.above, -self.below) + self.ridge * C / 2) * C))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return (C - C.clip(-step * self.below, step * self.above)) / (1 + step * self.ridge)

    def at(self, rows: Any, columns: Any) -> Lasso:
        """Return the penalty on ``C[rows, columns]``."""
        if not np.ndim(self.above):
            return self
        return Lasso(*(w[rows, columns] for w in (self.above, self.below, self.ridge)))


def is_sparse_and_uniform(penalty: kronfw.Regularizer) -> bool:
    """Whether the prox zeroes small entries, and treats each alike wherever it stands."""
    if len(terms_of(penalty)) > 1 or penalty.sees_data or penalty.needs_whole_matrix:
        return False
    C = np.random.default_rng(0).normal(size=(12, 12)) * np.logspace(-3, 2, 12)
    A = prox(penalty, C, 1.0)
    moved = prox(penalty, C.T[:0:-1, 2:], 1.0)
    return bool(np.allclose(moved, A.T[:0:-1, 2:], rtol=1e-9, atol=0) and np.any(A == 0))
