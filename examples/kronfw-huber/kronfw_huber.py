from dataclasses import dataclass

import numpy as np

import kronfw


@dataclass
class Huber(kronfw.Regularizer):
    """A ridge on the small coefficients, and ℓ1 on the large ones.

    R(C) sums c² / (2·delta) over the entries with |c| ≤ delta, and |c| − delta/2 over the rest.
    """

    delta: float = 0.05

    def __post_init__(self) -> None:
        if not self.delta > 0:
            raise ValueError(f"delta must be above 0; got {self.delta}.")

    def value(self, C: np.ndarray) -> float:
        small = np.minimum(np.abs(C), self.delta)
        return float(np.sum(small**2 / (2 * self.delta) + np.abs(C) - small))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return C - step * np.clip(C / (self.delta + step), -1, 1)


@kronfw.hookimpl
def kronfw_regularizers() -> dict[str, type]:
    return {"huber": Huber}


@kronfw.hookimpl
def kronfw_methods() -> dict[str, dict]:
    return {"huber": {"regularizer": "huber", "solver": "exact", "k": 1}}
