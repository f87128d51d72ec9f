from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.solvers.alternating import Alternating
from kronfw_plugins.solvers.blockwise import Blockwise
from kronfw_plugins.solvers.exact import Exact

_SOLVERS: dict[str, Any] = {"blockwise": Blockwise, "alternating": Alternating}


@dataclass
class Auto(kronfw.FactorSolver):
    """Chosen by k: alternating for 2 or more, exact for 1, and blockwise if there is none.

    Its options are those of `Alternating` and of `Blockwise`, and go to the one that is chosen.
    """

    shapes: str | Sequence[Any] = Alternating.shapes
    order: str = Alternating.order
    tol: float | None = Alternating.tol
    max_sweeps: int = Alternating.max_sweeps
    arrangements: int | None = Blockwise.arrangements
    exchanges: int = Blockwise.exchanges
    candidates: int | None = Blockwise.candidates

    def __post_init__(self) -> None:
        for solver in _SOLVERS.values():
            solver(**self._changed_options(solver))

    def for_k(self, k: int | None) -> kronfw.FactorSolver:
        name = {None: "blockwise", 1: "exact"}.get(k, "alternating")
        for other in _SOLVERS.keys() - {name}:
            for option in self._changed_options(_SOLVERS[other]):
                raise kronfw.InputError(
                    f"solver.{option} is an option of solver={other}, and k={k or 'auto'} chooses "
                    f"solver={name}. Change k, or name the solver."
                )
        return Exact() if k == 1 else _SOLVERS[name](**self._changed_options(_SOLVERS[name]))

    def solve(
        self, X: np.ndarray, regularizer: kronfw.Regularizer, lam: float, context: kronfw.Context
    ) -> kronfw.Solution:
        return self.for_k(context.k).solve(X, regularizer, lam, context)

    def _changed_options(self, solver: Any) -> dict[str, Any]:
        options = {field.name: getattr(self, field.name) for field in fields(solver)}
        return {key: x for key, x in options.items() if str(x) != str(getattr(solver, key))}
