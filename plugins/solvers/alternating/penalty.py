"""What the regularizer charges for a list of factors."""

import math

import numpy as np

import kronfw


class Penalty:
    """λ·R(C₁ ⊗ … ⊗ C_k) where the factors' values multiply to that, and else λ·Σ R(C_i).

    The product of the values would be no use in general: one factor could grow, and another
    shrink, until the penalty vanished.
    """

    def __init__(self, regularizer: kronfw.Regularizer, lam: float) -> None:
        self.value, self.lam = regularizer.value, lam
        self.unit = self.value(np.ones((1, 1)))  # so that a multiple of a norm counts too
        rng = np.random.default_rng(0)
        trials = [scale * rng.normal(size=(2, 3, 3)) for scale in (0.1, 10)]
        self.multiplies = 0 < self.unit < math.inf and all(
            math.isclose(self.value(np.kron(A, B)) * self.unit, self.value(A) * self.value(B))
            for A, B in trials
        )

    def __call__(self, factors: list[np.ndarray]) -> float:
        if self.multiplies:
            return self.weight(factors, 0) * self.value(factors[0])
        return self.lam * sum(map(self.value, factors))

    def weight(self, factors: list[np.ndarray], i: int) -> float:
        """Return the weight of R(C_i) while the other factors are fixed."""
        others = factors[:i] + factors[i + 1 :] if self.multiplies else []
        return self.lam * math.prod(self.value(other) / self.unit for other in others)
