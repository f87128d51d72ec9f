"""Projections that are learned on a sample, by alternating with a self-representation.

The user's solver then computes the final C, on all the points.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

import kronfw
from kronfw.linalg import dense_floats, gram_axes, unit_rows
from kronfw_plugins.features.images import Auto
from kronfw_plugins.regularizers import L1, Nuclear
from kronfw_plugins.solvers.exact import Exact

_SAMPLE = 400  # each round solves a dense C on these rows
_NARROW = 32  # with this few dimensions, dropping any would make the subspaces intersect
_MAX_WIDTH = 10_000  # the scatter matrix is dense


@dataclass
class _Learned(Auto):
    keep: float = 0.7
    rounds: int = 3
    lam: float = 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        check_scalar(self.keep, "keep", Real, min_val=0, max_val=1, include_boundaries="right")
        check_scalar(self.rounds, "rounds", Integral, min_val=1)
        check_scalar(self.lam, "lam", Real, min_val=1e-9, max_val=1e9)

    def variant(self, name: str, context: kronfw.Context) -> None:
        return None

    def _kept(self, width: int) -> int:
        return min(width, max(round(self.keep * width), _NARROW))


@dataclass
class Latent(_Learned):
    """A projection in which the self-representation is sparse (LS3C; Patel, Nguyen and Vidal).

    It minimises ‖(X − CᵀX)·P‖² + lam·‖C‖₁ + ‖X − X·P·Pᵀ‖², for orthonormal P.
    """

    def learn_axes(self, descriptors: Any, context: kronfw.Context) -> np.ndarray | None:
        basis = super().learn_axes(descriptors, context)
        if basis is None:
            return None
        X = descriptors[:: descriptors.shape[0] // _SAMPLE + 1] @ basis
        P = np.eye(X.shape[1], self._kept(min(X.shape)), dtype=np.float32)
        for _ in range(self.rounds):
            C = Exact(tol=1e-2).solve(X @ P, L1(), self.lam, context).C
            P = latent_axes(X, X - C.T @ X, P.shape[1])
        return dense_floats(basis @ P)


@dataclass
class Selected(_Learned):
    """The columns that a low-rank C reconstructs best (after FSC; Peng, Kang, Yang and Cheng).

    It minimises ‖(X − CᵀX)·diag(p)‖² + lam·N/10·‖C‖_* over a choice p of columns, with each
    column's error taken as a share of its squared norm.
    """

    def learn_axes(self, descriptors: Any, context: kronfw.Context) -> np.ndarray | None:
        width = descriptors.shape[1]
        if width > _MAX_WIDTH:
            raise kronfw.InputError(f"features=selected takes at most {_MAX_WIDTH:,} columns.")
        X = dense_floats(descriptors[:: descriptors.shape[0] // _SAMPLE + 1])
        chosen = np.arange(width)
        for _ in range(self.rounds):
            weight = self.lam * len(X) / 10  # a closed form's λ grows with the points
            C = Exact().solve(unit_rows(X[:, chosen]), Nuclear(), weight, context).C
            chosen = best_columns(X, X - C.T @ X, self._kept(width))
        axes = super().learn_axes(descriptors[:, chosen], context)
        if axes is None:
            axes = np.eye(len(chosen), dtype=np.float32)
        placed = np.zeros((width, axes.shape[1]), np.float32)
        placed[chosen] = axes
        return placed


def latent_axes(X: np.ndarray, errors: np.ndarray, count: int) -> np.ndarray:
    _, axes = gram_axes(X.T @ X - errors.T @ errors)
    return axes[:, :count]


def best_columns(X: np.ndarray, errors: np.ndarray, count: int) -> np.ndarray:
    shares = (np.square(errors).sum(axis=0) + 1e-30) / (np.square(X).sum(axis=0) + 1e-30)
    return np.sort(np.argsort(shares, kind="stable")[:count])
