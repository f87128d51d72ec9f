"""The penalty of a Kronecker product, from its factors' values R(C_i)."""

import math

import numpy as np

import kronfw
from kronfw_plugins.solvers.alternating.places import Placement
from kronfw_plugins.solvers.alternating.shapes import Shapes
from kronfw_plugins.solvers.penalty import bound_to


class Penalty:
    """λ·R(C₁ ⊗ … ⊗ C_k), where R is a multiple of one that is multiplicative over ⊗.

    No other R can be had from the factors. The penalty is then the mean, over the factors, of what
    all the copies of one would cost if the others were identities.
    """

    def __init__(
        self,
        regularizer: kronfw.Regularizer,
        bound: list[kronfw.Regularizer],
        lam: float,
        shapes: Shapes,
    ) -> None:
        self.regularizers = bound
        self._lam = lam
        self._unit = unit_if_multiplicative(regularizer)
        n_places = math.prod(width for _, width in shapes)
        self._copies = [n_places / width / len(shapes) for _, width in shapes]

    def __call__(self, values: list[float]) -> float:
        if self._unit is None:
            return self._lam * float(np.dot(self._copies, values))
        return self.weight(values, 0) * values[0]

    def weight(self, values: list[float], i: int) -> float:
        """Return the weight of R(C_i) while the other factors are fixed."""
        if self._unit is None:
            return self._lam * self._copies[i]
        return self._lam * math.prod(value / self._unit for value in values[:i] + values[i + 1 :])


def bound_to_factors(
    regularizer: kronfw.Regularizer,
    X: np.ndarray,
    placement: Placement,
    shapes: Shapes,
    context: kronfw.Context,
) -> list[kronfw.Regularizer]:
    """Return each factor's penalty. A row of a factor ties many points, and one stands for them."""
    if not regularizer.sees_data:
        return [regularizer] * len(shapes)
    heights, widths = zip(*shapes, strict=True)
    bound = []
    for i in range(len(shapes)):
        rows, columns = (_typical_rows(placement, sides, i) for sides in (heights, widths))
        bound.append(bound_to(regularizer, X, rows, columns, context))
    return bound


def _typical_rows(placement: Placement, sides: tuple[int, ...], i: int) -> np.ndarray:
    """For each index in factor i, return the row that is nearest to the mean of those with it."""
    shape = math.prod(sides[:i]), sides[i], math.prod(sides[i + 1 :])
    order = np.pad(
        placement.order, (0, math.prod(sides) - len(placement.order)), constant_values=-1
    )
    order = order.reshape(shape).swapaxes(0, 1).reshape(sides[i], -1)
    tensor = placement.tensor[:, : order.size].reshape(-1, *shape)
    likeness = np.einsum("daib,di->iab", tensor, tensor.sum(axis=(1, 3))).reshape(order.shape)
    likeness[order < 0] = -np.inf
    return order[np.arange(sides[i]), likeness.argmax(axis=1)].clip(0)


def unit_if_multiplicative(regularizer: kronfw.Regularizer) -> float | None:
    """Return R([[1]]), if R(A ⊗ B) is R(A)·R(B) over that."""
    if regularizer.sees_data:
        return None
    unit = regularizer.value(np.ones((1, 1)))
    A, B = np.random.default_rng(0).random((2, 3, 3))
    for scale in (1e-3, 1, 1e3):
        product = regularizer.value(scale * A) * regularizer.value(B)
        if not 0 < product < math.inf:
            return None
        if not math.isclose(unit * regularizer.value(np.kron(scale * A, B)), product, rel_tol=1e-6):
            return None
    return unit
