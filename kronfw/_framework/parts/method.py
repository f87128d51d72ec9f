"""One part of each kind, with the settings of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kronfw._framework.parts.affinity import AffinityBuilder
from kronfw._framework.parts.features import Features
from kronfw._framework.parts.partitioner import Partitioner
from kronfw._framework.parts.regularizer import Regularizer
from kronfw._framework.parts.solver import FactorSolver
from kronfw._framework.parts.spectral import SpectralBackend


@dataclass(frozen=True)
class Method:
    """The parts of a fit. A ``lam``, ``refine`` or ``view`` of None is chosen from the data.

    ``gains`` is the regularizer's closed form, and ``counts`` bounds the number of clusters.
    ``has_known`` says that some rows' classes are given.
    """

    features: Features
    regularizer: Regularizer
    solver: FactorSolver
    affinity: AffinityBuilder
    spectral: SpectralBackend
    partition: Partitioner
    lam: float | None
    lam_scale: float
    gains: Callable[[np.ndarray, float], np.ndarray] | None
    refine: bool | None
    view: str | None
    outliers: bool
    counts: tuple[int, int]
    diagnose: bool
    has_known: bool = False

    @property
    def is_costly(self) -> bool:
        """Whether the solver iterates on all pairs of points, for want of a closed form."""
        return self.solver.is_costly and (self.gains is None or self.regularizer.sees_data)
