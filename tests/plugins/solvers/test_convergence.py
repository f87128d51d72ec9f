"""Each iterative solver's curve ends at the objective of the C that it returns."""

import numpy as np
import pytest

from kronfw import Context
from kronfw_plugins.regularizers import L1, BlockDiagonal, Frobenius, L1Nuclear, Nuclear, TraceLasso
from kronfw_plugins.solvers import NVR3, OMP, Blockwise, Exact, Relaxed
from kronfw_plugins.solvers.convergence import total_curve
from kronfw_plugins.solvers.penalty import bound_to

LAM = 0.2


@pytest.fixture
def X(subspaces):
    return np.float32(subspaces([35] * 2, dimension=3, ambient=8, noise=0.05)[0]) * 2


def test_a_piece_that_stops_early_keeps_its_last_value():
    assert total_curve([[3, 2, 1], [10], []]) == [13, 12, 11]


@pytest.mark.parametrize(
    ("solver", "regularizer"),
    [
        (Exact(), L1()),
        (Exact(affine=True), L1()),
        (Exact(), L1Nuclear()),
        (Exact(tol=1e-3), TraceLasso()),
        (Exact(noise="l1"), L1()),
        (Exact(noise="l21"), Nuclear()),
        (Blockwise(), L1()),
        (OMP(4), L1()),
    ],
    ids=str,
)
def test_the_curve_falls_to_the_objective(X, solver, regularizer):
    context, every = Context(len(X)), np.arange(len(X))
    found = solver.solve(X, regularizer, LAM, context)
    points, C = X if found.order is None else X[found.order], found.C @ np.eye(len(X))
    E, length = points - C.T @ points, np.linalg.norm(X)
    loss = {
        "frobenius": np.sum(E**2),
        "l1": abs(E).sum() * length / X.size**0.5,
        "l21": np.linalg.norm(E, axis=1).sum() * length / len(X) ** 0.5,
    }[getattr(solver, "noise", "frobenius")]
    penalty = bound_to(regularizer, X, every, every, context).value(C)
    expected = loss + LAM * penalty * (not isinstance(solver, OMP))
    assert found.objective[-1] == pytest.approx(expected, rel=1e-3)
    assert found.objective[0] > found.objective[-1]


def test_the_relaxed_curve_falls_to_its_own_objective(X):
    found = Relaxed(1.0, 40).solve(X[:20], BlockDiagonal(), LAM, Context(20, 2))
    gram = np.float64(X[:20]) @ X[:20].T
    Z = np.linalg.solve(gram + np.eye(20), gram + found.C)
    cost = np.sum((X[:20] - Z.T @ X[:20]) ** 2) + np.sum((Z - found.C) ** 2)
    assert found.objective[-1] == pytest.approx(cost + LAM * BlockDiagonal().value(found.C), 1e-2)
    assert np.all(np.diff(found.objective) < 1e-9)


def test_nvr3_without_its_extra_terms_reports_the_ridge_objective(X):
    found = NVR3(1, 0, 0).solve(X, Frobenius(), LAM, Context(len(X)))
    energies = np.linalg.svd(X, compute_uv=False) ** 2
    assert found.objective[-1] == pytest.approx(np.sum(LAM * energies / (energies + LAM)), 1e-4)


def test_a_closed_form_has_no_curve(X):
    for solver in (Exact(), Blockwise()):
        assert not solver.solve(X, Frobenius(), LAM, Context(len(X))).objective
