"""The penalty of a Kronecker product, from its factors' values R(C_i)."""

import math

import numpy as np

import kronfw


class Penalty:
    """λ·Π R(C_i), scaled so that it is λ·R(C₁ ⊗ … ⊗ C_k) for any multiple of a multiplicative R.

    Some R, such as the log-determinant, let that product vanish as one factor grows and another
    shrinks. For those, the penalty is λ·Σ R(C_i).
    """

    def __init__(self, regularizer: kronfw.Regularizer, lam: float) -> None:
        small, unit, large = (regularizer.value(np.array([[x]])) for x in (1e-4, 1.0, 1e4))
        self.multiplies = 0 < unit < math.inf and small * large > unit**2 / 100
        self.lam, self.unit = lam, unit

    def __call__(self, values: list[float]) -> float:
        return self.weight(values, 0) * values[0] if self.multiplies else self.lam * sum(values)

    def weight(self, values: list[float], i: int) -> float:
        """Return the weight of R(C_i) while the other factors are fixed."""
        others = values[:i] + values[i + 1 :] if self.multiplies else []
        return self.lam * (math.prod(value / self.unit for value in others) or 1e-12)
