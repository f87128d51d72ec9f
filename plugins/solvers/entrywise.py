"""Detects penalties that are separable over the entries of C, as the working-set method needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.solvers.penalty import prox, terms_of

_FAR = 2.0**16  # beyond any threshold that a coefficient could pass


@dataclass
class Uniform:
    """The same penalty on every entry, so that its prox serves any selection of entries."""

    regularizer: kronfw.Regularizer

    @classmethod
    def detect(cls, regularizer: kronfw.Regularizer) -> Uniform | None:
        """Test whether the prox zeroes small entries, wherever they stand."""
        if len(terms_of(regularizer)) > 1:
            return None
        C = np.random.default_rng(0).normal(size=(6, 6)) * np.logspace(-3, 2, 6)
        A = prox(regularizer, C, 1.0)
        moved = prox(regularizer, C.T[::-1, 1:], 1.0)
        same = np.allclose(moved, A.T[::-1, 1:], rtol=1e-9, atol=0)
        return cls(regularizer) if same and np.any(A == 0) else None

    def at(self, rows: Any, columns: Any) -> kronfw.Regularizer:
        """Return the penalty on ``C[rows, columns]``."""
        return self.regularizer

    def priorities(self, descent: np.ndarray, columns: Any) -> np.ndarray:
        """Rank these columns' entries by how near they are to leaving 0, given −gradient / 2λ."""
        return np.abs(descent)


@dataclass
class Weighted(kronfw.Regularizer):
    """An elastic net with weights for each entry: Σ above·C₊ + below·C₋ + ridge·C² / 2.

    It covers weighted ℓ1, sign constraints and forbidden entries. A penalty that is bound to the
    whole of C has a prox of that shape only, whereas these weights can be indexed.
    """

    above: np.ndarray
    below: np.ndarray
    ridge: np.ndarray

    @classmethod
    def detect(cls, regularizer: kronfw.Regularizer, n: int, step: float) -> Weighted | None:
        """Read the weights off the prox, and keep them if they reproduce it on random matrices.

        ``step`` is a typical one, so that the weights are resolved at the scale that matters.
        """
        if len(terms_of(regularizer)) > 1:
            return None
        thresholds, slopes = [], np.zeros((n, n))
        for sign in (1, -1):
            # Past its threshold, the prox is the line (|c| − step·weight) / (1 + step·ridge).
            near, far = (
                sign * prox(regularizer, np.full((n, n), sign * size), step)
                for size in (_FAR, 2 * _FAR)
            )
            free = (near > 0) & (far > near)
            np.copyto(slopes, (far - near) / _FAR, where=free)
            passed = np.divide(near, slopes, out=np.zeros((n, n)), where=free)
            thresholds.append(np.maximum(_FAR - passed, 0) / step)
        slopes[slopes == 0] = 1
        found = cls(thresholds[0], thresholds[1], np.maximum(1 / slopes - 1, 0) / step)
        if np.mean(np.minimum(found.above, found.below) * step > 1e-8) < 0.9:
            return None  # C will be dense
        rng = np.random.default_rng(0)
        for trial_step in (step / 3, 30 * step):
            C = rng.uniform(-1, 1, (n, n))
            C *= 10 * np.square(C * C)  # spans many orders of magnitude
            theirs = prox(regularizer, C, trial_step)
            if not np.allclose(found.prox(C, trial_step), theirs, rtol=1e-5, atol=1e-6):
                return None
        return found

    def value(self, C: np.ndarray) -> float:
        return float(np.vdot(np.where(C > 0, self.above, -self.below) + self.ridge * C / 2, C))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return (C - C.clip(-step * self.below, step * self.above)) / (1 + step * self.ridge)

    def at(self, rows: Any, columns: Any) -> kronfw.Regularizer:
        return Weighted(*(w[rows, columns] for w in (self.above, self.below, self.ridge)))

    def priorities(self, descent: np.ndarray, columns: Any) -> np.ndarray:
        weights = np.where(descent > 0, self.above[:, columns], self.below[:, columns])
        return np.abs(descent) / (weights + 1e-100)
