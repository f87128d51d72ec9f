"""Each iterative solver's curve ends at the objective of the C that it returns."""

import numpy as np
import pytest

from kronfw import ClusteringWarning, Context, SubspaceClustering, load_model, save_model
from kronfw_plugins.regularizers import L1, BlockDiagonal, Frobenius, L1Nuclear, Nuclear, TraceLasso
from kronfw_plugins.solvers import NVR3, OMP, Blockwise, Exact, Relaxed
from kronfw_plugins.solvers.convergence import History
from kronfw_plugins.solvers.penalty import bound_to

LAM = 0.2


@pytest.fixture
def X(subspaces):
    return np.float32(subspaces([35] * 2, dimension=3, ambient=8, noise=0.05)[0]) * 2


def test_a_piece_that_stops_early_keeps_its_last_value():
    long = History([10, 20, 25], [3, 2, 1], {"primal": [0.5, 0.1, 0.3]})
    short = History([10, 15], [20, 10], {"primal": [0.4, 0.2]}, converged=False)
    total = History([10, 15, 20, 25], [23, 13, 12, 11], {"primal": [0.5, 0.5, 0.2, 0.3]}, False)
    assert History.total([long, short, History()]) == total


def test_admm_reports_every_tenth_step_with_its_residuals(X):
    found = Exact(tol=1e-6).solve(X, L1Nuclear(), LAM, Context(len(X)))
    assert found.converged
    assert len(found.steps) > 5
    assert set(np.diff(found.steps)) == {10}
    assert max(found.residuals["primal"][-1], found.residuals["dual"][-1]) <= 1e-5
    assert found.residuals["primal"][0] > 1e-5


def test_the_estimator_says_how_long_the_solver_ran_and_whether_that_was_enough(X, tmp_path):
    def fitted(**options):
        return SubspaceClustering(2, protocol="paper", **options).fit(X)

    closed, finished = fitted(method="trr"), fitted(method="lrssc")
    assert (closed.n_iter_, closed.converged_) == (0, True)
    assert (finished.n_iter_ > 20, finished.converged_) == (True, True)
    with pytest.warns(ClusteringWarning, match="ran out of steps"):
        stopped = fitted(method="lrssc", solver={"name": "exact", "max_iter": 15})
    save_model(stopped, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    assert (loaded.n_iter_, loaded.converged_) == (15, False)
    assert loaded.objective_ == stopped.objective_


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
    assert found.objective[0] > found.objective[-1] or found.steps == [1]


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


def test_a_closed_form_takes_no_steps(X):
    for solver in (Exact(), Blockwise()):
        assert not any(solver.solve(X, Frobenius(), LAM, Context(len(X))).steps)
