"""What an iterative solver notes on its way, and how the notes of independent pieces add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import kronfw


@dataclass
class History:
    """The objective and the residuals at some of the steps. A closed form takes none."""

    steps: list[int] = field(default_factory=list)
    objective: list[float] = field(default_factory=list)
    residuals: dict[str, list[float]] = field(default_factory=dict)
    converged: bool = True

    @property
    def n_iter(self) -> int:
        return self.steps[-1] if self.steps else 0

    @property
    def last_residual(self) -> float:
        return max((values[-1] for values in self.residuals.values()), default=0.0)

    def add(self, step: int, objective: float, **residuals: float) -> None:
        self.steps.append(step)
        self.objective.append(float(objective))
        for name, value in residuals.items():
            self.residuals.setdefault(name, []).append(float(value))

    @classmethod
    def total(cls, pieces: Sequence[History]) -> History:
        """Add the objectives, and take the largest residuals. A piece that stops keeps its last."""
        steps = sorted({step for piece in pieces for step in piece.steps})
        objective = np.zeros(len(steps))
        residuals: dict[str, Any] = {}
        for piece in (piece for piece in pieces if piece.steps):
            latest = np.maximum(np.searchsorted(piece.steps, steps, side="right") - 1, 0)
            objective += np.take(piece.objective, latest)
            for name, values in piece.residuals.items():
                residuals[name] = np.maximum(residuals.get(name, 0), np.take(values, latest))
        return cls(
            steps,
            objective.tolist(),
            {name: values.tolist() for name, values in residuals.items()},
            all(piece.converged for piece in pieces),
        )

    def solution(
        self,
        C: Any,
        factor_sizes: Sequence[tuple[int, int]],
        order: np.ndarray | None = None,
        summary: str = "",
    ) -> kronfw.Solution:
        return kronfw.Solution(
            C,
            factor_sizes,
            self.objective,
            order,
            summary,
            steps=self.steps,
            residuals=self.residuals,
            converged=self.converged,
        )
