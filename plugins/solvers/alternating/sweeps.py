"""Steps 1 and 2 of the paper's Algorithm 1: update each factor in turn, with the others fixed."""

import math
from typing import NamedTuple

import numpy as np

import kronfw
from kronfw_plugins.solvers.admm import Iterate, warn_unconverged
from kronfw_plugins.solvers.alternating.penalty import Penalty
from kronfw_plugins.solvers.alternating.shapes import Shapes
from kronfw_plugins.solvers.alternating.update import FactorLoss
from kronfw_plugins.solvers.convergence import History

_RESIDUAL = 4  # times tol: an update may be rough, as the objective is flat around its minimum


class Plan(NamedTuple):
    """How the factors are updated.

    Attributes
    ----------
    turns : list of int
        Their order in a sweep.
    hollow : int or None
        The one with a zero diagonal. As the identity that it starts from has none, it goes first.
    keeps_classes : bool
        Whether each row of C₁ is a class, which no update may give up.
    """

    turns: list[int]
    hollow: int | None
    keeps_classes: bool = False


def alternate(
    tensor: np.ndarray,
    shapes: Shapes,
    plan: Plan,
    penalty: Penalty,
    tol: float,
    max_sweeps: int,
    context: kronfw.Context,
) -> tuple[list[np.ndarray], History]:
    """Return the factors, and the objective after each sweep."""
    turns = sorted(plan.turns, key=lambda i: i != plan.hollow)
    factors = [_stretched_identity(*shape) for shape in shapes]
    values = [R.value(factor) for R, factor in zip(penalty.regularizers, factors, strict=True)]
    iterates: list[Iterate | None] = [None] * len(shapes)
    energy = float(np.einsum("dp,dp->", tensor, tensor, dtype=float))
    history = History()
    objectives = [math.inf]
    for sweep in range(1, max_sweeps + 1):
        for i in turns:
            loss = FactorLoss.of(tensor, factors, i, i == plan.hollow, context)
            R = penalty.regularizers[i]
            weight = penalty.weight(values, i)
            found = iterates[i] = loss.minimise(R, weight, iterates[i], _RESIDUAL * tol)
            new_values = [*values[:i], R.value(found.C), *values[i + 1 :]]
            objective = energy + loss.value(found.C) + penalty(new_values)
            drops_a_class = i == 0 and plan.keeps_classes and _drops_a_class(found.C)
            if objective > objectives[-1] or drops_a_class:  # a rough update may be no better
                objectives.append(objectives[-1])
            else:
                objectives.append(objective)
                factors[i] = found.C
                values = new_values
            # Once a factor is 0, no other can change that.
            if not factors[i].any() or (sweep > 1 and _has_settled(objectives, len(turns), tol)):
                history.add(sweep, objectives[-1])
                return factors, history
        history.add(sweep, objectives[-1])
    history.converged = False
    warn_unconverged()
    return factors, history


def _has_settled(objectives: list[float], k: int, tol: float) -> bool:
    """Whether all the others have hardly gained since the next factor's last update."""
    before = objectives[-max(k, 2)]
    now = objectives[-1]
    return not before - now > tol * abs(now)


def _drops_a_class(factor: np.ndarray) -> bool:
    """The shared factors can fit a few classes, and leave the others unconnected."""
    own = abs(factor.diagonal())
    return bool(own.min() < own.mean() / 2)


def _stretched_identity(height: int, width: int) -> np.ndarray:
    """Return the identity, or the nearest thing with no empty row or column."""
    steps = np.arange(max(height, width))
    start = np.zeros((height, width))
    start[steps * height // len(steps), steps * width // len(steps)] = 1
    return start / start.sum(axis=0)
