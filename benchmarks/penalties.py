"""Penalties as a plugin's author would write them, with only a value and a prox."""

from dataclasses import dataclass

import numpy as np

from kronfw import Regularizer


@dataclass
class OwnL1(Regularizer):
    def value(self, C: np.ndarray) -> float:
        return float(np.abs(C).sum())

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return np.sign(C) * np.maximum(np.abs(C) - step, 0)


@dataclass
class NonNegativeL1(Regularizer):
    def value(self, C: np.ndarray) -> float:
        return float(C.sum()) if C.min() >= 0 else np.inf

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return np.maximum(C - step, 0)


@dataclass
class SCAD(Regularizer):
    """ℓ1 up to the knee, and flat from a times the knee (Fan and Li)."""

    knee: float = 0.1
    a: float = 3.7

    def slopes(self, C: np.ndarray) -> np.ndarray:
        return np.clip((self.a - np.abs(C) / self.knee) / (self.a - 1), 0, 1)

    def value(self, C: np.ndarray) -> float:
        return float(self._costs(np.abs(C)).sum())

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        size, end, bend = np.abs(C), self.a * self.knee, (self.a - 1) * self.knee
        best = np.clip(size - step, 0, self.knee)
        rivals = [np.maximum(size, end)]
        if step < bend:
            rivals.append(np.clip((bend * size - step * end) / (bend - step), self.knee, end))
        for rival in rivals:
            gain = step * (self._costs(best) - self._costs(rival))
            gain += ((best - size) ** 2 - (rival - size) ** 2) / 2
            best = np.where(gain > 0, rival, best)
        return np.sign(C) * best

    def _costs(self, size: np.ndarray) -> np.ndarray:
        size = np.minimum(size, self.a * self.knee)
        return size - np.maximum(size - self.knee, 0) ** 2 / (2 * (self.a - 1) * self.knee)
