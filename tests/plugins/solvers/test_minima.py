"""`objective_`, `optimality_` and `converged_` describe the C that is returned, in every solver."""

import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from sklearn.preprocessing import normalize

import kronfw
from benchmarks.lassos import reweighted_l1
from benchmarks.penalties import SCAD, NonNegativeL1, OwnL1
from kronfw import ClusteringWarning, Context, InputError, SubspaceClustering
from kronfw_plugins import unformed
from kronfw_plugins.affinities import TopQ
from kronfw_plugins.regularizers import L1, Frobenius, Nuclear
from kronfw_plugins.solvers import Exact
from kronfw_plugins.solvers.exact import pieces, working_set


@dataclass
class RowWise(kronfw.Regularizer):
    def value(self, C):
        return float(np.linalg.norm(C, axis=1).sum())

    def prox(self, C, step):
        lengths = np.linalg.norm(C, axis=1, keepdims=True)
        return C * (1 - step / np.maximum(lengths, step))


@dataclass
class Huber(kronfw.Regularizer):
    """It separates by column, and leaves C dense."""

    def value(self, C):
        small = np.minimum(abs(C), 0.05)
        return float(np.sum(small**2 / 0.1 + abs(C) - small))

    def prox(self, C, step):
        return C - step * np.clip(C / (0.05 + step), -1, 1)


@pytest.fixture
def X(subspaces):
    points = subspaces([30] * 3, dimension=4, ambient=20, noise=0.05)[0]
    return normalize(points).astype(np.float32).astype(float)


def fitted(X, regularizer, solver, lam=0.1):
    settings = {"regularizer": regularizer, "solver": solver, "lam": lam, "diagnose": False}
    return SubspaceClustering(3, protocol="paper", random_state=0, **settings).fit(X)


def objective(X, C, regularizer, lam=0.1):
    C = C @ np.eye(len(X))
    return np.square(X - C.T @ X).sum() + lam * regularizer.value(C)


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@pytest.mark.parametrize("solver", ["exact", "blockwise", "relaxed", "alternating", "omp"])
@pytest.mark.parametrize("regularizer", [L1(), Frobenius(), RowWise(), SCAD()], ids=str)
def test_the_objective_is_that_of_the_returned_c(X, solver, regularizer):
    model = fitted(X, regularizer, solver)
    expected = objective(X, model.representation_, regularizer)
    assert model.objective_[-1] == pytest.approx(expected, rel=1e-4)
    assert (model.optimality_ < 0.01) == (solver == "exact")


def test_no_approximation_beats_the_minimum_on_a_sample_of_columns(subspaces):
    X = normalize(subspaces([400] * 3, dimension=4, ambient=20, noise=0.05)[0])
    exact, near = fitted(X, L1(), "exact"), fitted(X, L1(), "blockwise")
    assert exact.objective_[-1] == pytest.approx(objective(X, exact.representation_, L1()), 1e-4)
    assert exact.objective_[-1] < near.objective_[-1]
    assert exact.optimality_ < 1e-3 < near.optimality_


def test_a_tiny_lam_reaches_the_linear_programs_bound(subspaces):
    X = normalize(subspaces([34] * 3, dimension=3, ambient=9, noise=0.05)[0])
    X = X.astype(np.float32).astype(float)
    bound = 0
    for j, x in enumerate(X):
        atoms = np.delete(X, j, 0).T
        bound += linprog(np.ones(2 * len(X) - 2), A_eq=np.hstack([atoms, -atoms]), b_eq=x).fun
    model = fitted(X, L1(), "exact", 1e-8)
    assert model.converged_
    assert model.objective_[-1] == pytest.approx(1e-8 * bound, rel=1e-3)


def test_scad_comes_near_reweighted_l1_and_never_climbs(X):
    found = Exact().solve(X.astype(np.float32), SCAD(), 0.1, Context(len(X)))
    reference = objective(X, reweighted_l1(X, SCAD(), 0.1), SCAD())
    assert objective(X, found.C, SCAD()) <= 1.02 * reference
    assert np.all(np.diff(found.objective) <= 1e-9)


@pytest.mark.parametrize("candidates", [None, 89])
def test_scad_on_neighbours_beats_their_lasso(X, candidates):
    solver = {"name": "blockwise", "candidates": candidates}
    lasso = objective(X, fitted(X, L1(), solver).representation_, SCAD())
    assert fitted(X, SCAD(), solver).objective_[-1] < lasso


def test_relaxed_warns_where_its_c_is_far_from_its_z(X):
    with pytest.warns(ClusteringWarning, match="solver=exact"):
        fitted(X, SCAD(), "relaxed")


def test_max_iter_bounds_a_non_convex_penalty_too(X):
    with pytest.warns(ClusteringWarning, match="ran out of steps"):
        model = fitted(X, SCAD(), {"name": "exact", "max_iter": 5})
    assert (model.n_iter_, model.converged_) == (5, False)


def test_a_false_claim_of_a_minimum_is_refuted(X):
    class Lazy(kronfw.FactorSolver):
        def solve(self, X, regularizer, lam, context):
            C = np.roll(np.eye(len(X)), 1, axis=0)
            return kronfw.Solution(C, [C.shape], optimality=0.0)

    assert not fitted(X, L1(), Lazy()).converged_


@pytest.mark.parametrize("regularizer", [Frobenius(), Nuclear(), Huber()], ids=str)
@pytest.mark.parametrize("signed", [False, True])
def test_a_c_that_is_not_formed_gives_the_same_graph(X, regularizer, signed, monkeypatch):
    context = Context(len(X), q=6, signed=signed)
    formed = Exact().solve(X.astype(np.float32), regularizer, 0.1, context).C
    monkeypatch.setattr(unformed, "MOST_FORMED", 10)
    monkeypatch.setattr(pieces, "MOST_FORMED", 10)
    monkeypatch.setattr(pieces, "MOST_NONZEROS", 10)
    C = Exact().solve(X.astype(np.float32), regularizer, 0.1, context).C
    assert isinstance(C, unformed.Unformed)
    for found in (C.toarray(), C @ np.eye(len(X)), (C.T @ np.eye(len(X))).T):
        assert_allclose(found, formed, atol=1e-9)
    graphs = [TopQ().build(each, context).toarray() for each in (C, formed)]
    assert_allclose(*graphs, atol=1e-4)


@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), OwnL1(), NonNegativeL1()], ids=str)
def test_memory_stays_far_below_that_of_one_square_matrix(regularizer, subspaces):
    X = normalize(subspaces([2_000] * 3, dimension=3, ambient=9)[0]).astype(np.float32)
    context = Context(len(X))
    Exact().solve(X[:50], regularizer, 0.1, Context(50))  # the compiler's memory does not count
    tracemalloc.start()
    TopQ().build(Exact().solve(X, regularizer, 0.1, context).C, context)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * len(X) ** 2


def test_an_affinity_that_needs_all_of_a_large_c_is_refused():
    with pytest.raises(InputError, match="affinity=topq"):
        abs(unformed.LowRank(np.ones((40_000, 1)), np.ones((40_000, 1)), True))


def test_a_costly_solver_solves_only_the_view_that_wins(X):
    calls = []

    class Counted(Exact):
        def solve(self, X, *others):
            calls.append(len(X))
            return super().solve(X, *others)

    model = SubspaceClustering(3, method="ssc", solver=Counted(), diagnose=False).fit(X)
    assert calls == [len(X)]
    assert model.optimality_ < 1e-3


def test_a_few_wide_columns_do_not_end_the_working_sets(X, monkeypatch):
    counts = np.diff(Exact().solve(X.astype(np.float32), L1(), 0.01, Context(len(X))).C.indptr)
    monkeypatch.setattr(working_set, "MOST_NONZEROS", counts.max() - 1)
    monkeypatch.setattr(pieces, "minimise", pytest.fail)
    assert Exact().solve(X.astype(np.float32), L1(), 0.01, Context(len(X))).converged
