"""Regularizers that see the data, and the methods that are made of them."""

import runpy
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import linalg, optimize

import kronfw
from kronfw import Block, Context, InputError, PluginError, SubspaceClustering
from kronfw._data import NAMED_SETS
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw.testing import check_regularizer
from kronfw_plugins.features.learned import latent_axes
from kronfw_plugins.regularizers import (
    L1,
    BlockDiagonal,
    Frobenius,
    NonNegative,
    Smooth,
    TraceLasso,
)
from kronfw_plugins.solvers import Blockwise, Exact, Relaxed

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
Apart = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "cannot_link.py"))["Apart"]
RNG = np.random.default_rng
SMALL = RNG(0).normal(size=(8, 4)).astype(np.float32)
SMALL /= np.linalg.norm(SMALL, axis=1, keepdims=True)
WHOLE = Block(SMALL, SMALL, np.arange(8), np.arange(8), 2)


def objective(C, penalty, lam):
    return np.sum((SMALL.T - SMALL.T @ C) ** 2) + lam * penalty(C)


@pytest.mark.parametrize(
    "regularizer",
    [Apart(np.arange(7) % 2), Smooth(), TraceLasso(), NonNegative(), BlockDiagonal()],
    ids=lambda R: type(R).__name__,
)
def test_bound_regularizers_keep_the_contract(regularizer):
    check_regularizer(regularizer)


def test_the_check_catches_a_bind_that_keeps_state():
    class Stateful(L1):
        def bind(self, block):
            self.block = block
            return self

    with pytest.raises(AssertionError, match="threads share"):
        check_regularizer(Stateful())


@pytest.mark.parametrize(("solver", "n"), [("exact", 150), ("blockwise", 300), ("blockwise", 4200)])
def test_in_one_subspace_forbidden_pairs_decide_the_labels(solver, n):
    X, groups = RNG(0).normal(size=(n, 4)) @ RNG(1).normal(size=(4, 20)), RNG(2).integers(2, size=n)
    model = SubspaceClustering(2, regularizer=Apart(groups), solver=solver, random_state=0)
    assert accuracy(groups, model.fit_predict(X)) == 1


@pytest.mark.parametrize("form", ["blockwise", "exact", "dask"])
def test_row_numbers_are_the_inputs_through_copies_outliers_samples_and_chunks(subspaces, form):
    X = np.float32(subspaces([1000 if form == "dask" else 40] * 3, dimension=3, noise=0.01)[0])
    X[5:15], X[20:23] = X[:10].copy(), RNG(0).normal(size=(3, 10))

    class Spy(Frobenius):
        def bind(self, block):
            np.testing.assert_array_equal(block.rows, X[block.row_ids])
            np.testing.assert_array_equal(block.columns, X[block.column_ids])
            return Frobenius()

    solver, given = ("blockwise", da.from_array(X, (1000, 10))) if form == "dask" else (form, X)
    model = SubspaceClustering(
        regularizer=Spy(), solver=solver, features="none", lam=0.1, outliers=True, random_state=0
    )
    with dask.config.set({"array.chunk-size": "64KiB", "scheduler": "synchronous"}):
        assert -1 in model.fit_predict(given)[20:23]
    assert model.stability_ > 0.9


@pytest.mark.parametrize(
    ("method", "solver", "message"),
    [
        ("smr", "nvr3", "cannot bind"),
        ("cass", "omp", "cannot bind"),
        ("bdr", "blockwise", "whole of C"),
    ],
)
def test_a_solver_that_cannot_bind_says_so_before_any_work(
    planes, monkeypatch, method, solver, message
):
    monkeypatch.setattr("kronfw._model.estimator.cluster", pytest.fail)
    with pytest.raises(InputError, match=message):
        SubspaceClustering(3, method=method, solver=solver).fit(planes[0])


@pytest.mark.parametrize("solver", ["blockwise", "exact"])
def test_an_error_in_a_plugin_shows_its_method_shape_and_line(planes, solver):
    class Small(L1):
        def prox(self, C, step):
            return np.eye(4) @ C

    class Cropped(L1):
        def prox(self, C, step):
            return super().prox(C, step)[:6]

    shown = (
        r"(?s)regularizer Small raised.*in prox, given shape \(\d+, \d+\).*return np.eye\(4\) @ C"
    )
    with pytest.raises(PluginError, match=shown):
        SubspaceClustering(3, regularizer=Small(), solver=solver).fit(planes[0])
    with pytest.raises(PluginError, match=r"regularizer Cropped .*prox returned shape \(6, "):
        SubspaceClustering(3, regularizer=Cropped(), solver=solver).fit(planes[0])


@pytest.mark.parametrize("method", ["cass", "nnlrs", "smr", "bdr", "fsc", "ls3c"])
def test_each_related_method_separates_independent_subspaces(subspaces, method):
    X, y = subspaces([25] * 3, dimension=4, ambient=50)
    for solver in (None, "blockwise")[: 1 if method == "bdr" else 2]:
        model = SubspaceClustering(3, method=method, solver=solver, refine=False, random_state=0)
        assert accuracy(y, model.fit_predict(X)) >= 0.97


def test_smr_solves_its_sylvester_equation():
    bound, gram = Smooth().bind(WHOLE), np.float64(SMALL) @ SMALL.T
    L = bound.smoothing.toarray()
    C = Exact(tol=1e-8).solve(SMALL, Smooth(), 0.3, Context(8)).C
    np.testing.assert_allclose(L.sum(axis=0), 0.01, atol=1e-9)
    np.testing.assert_allclose(C, linalg.solve_sylvester(gram, 0.3 * L, gram), atol=1e-4)


@pytest.mark.parametrize("name", ["cass", "nnlrs"])
def test_no_general_optimiser_does_better(name):
    regularizer, penalty, least = {
        "cass": (TraceLasso(), lambda C: sum(linalg.svdvals(SMALL.T * c).sum() for c in C.T), None),
        "nnlrs": (NonNegative(), lambda C: (C.sum() + linalg.svdvals(C).sum()) / 2, 0),
    }[name]
    bounds = [(0, 0) if i % 9 == 0 else (least, None) for i in range(64)]
    rival = optimize.minimize(
        lambda c: objective(c.reshape(8, 8), penalty, 0.2),
        np.full(64, 0.1),
        bounds=bounds,
        method="SLSQP",
        options={"maxiter": 60},
    )
    exact = Exact(tol=1e-6).solve(SMALL, regularizer, 0.2, Context(8)).C
    blocks = Blockwise().solve(SMALL, regularizer, 0.2, Context(8))
    places = np.argsort(blocks.order)
    assert 0.97 * rival.fun < objective(exact, penalty, 0.2) < rival.fun + 1e-4
    assert objective(blocks.C.toarray()[np.ix_(places, places)], penalty, 0.2) < 1.02 * rival.fun


def test_bdr_ends_where_the_published_iteration_does():
    gram, B, W = np.float64(SMALL) @ SMALL.T, np.zeros((8, 8)), np.zeros((8, 8))
    for _ in range(3000):
        A = np.linalg.solve(gram + np.eye(8), gram + B) - 0.05 * (np.diag(W)[:, None] - W)
        B = np.maximum(A + A.T, 0) / 2 * (1 - np.eye(8))
        U = np.linalg.eigh(np.diag(B.sum(axis=0)) - B)[1][:, :2]
        W = U @ U.T
    C = Relaxed(1.0, 3000, 0).solve(SMALL, BlockDiagonal(), 0.1, Context(8, 2)).C
    np.testing.assert_allclose(C, B, atol=1e-3)


def test_no_other_projection_suits_ls3c_better():
    X, errors = RNG(0).normal(size=(2, 30, 6)) * [[[2]], [[1]]]

    def cost(P):
        return np.sum((errors @ P) ** 2) + np.sum((X - X @ P @ P.T) ** 2)

    rivals = np.linalg.qr(RNG(1).normal(size=(2000, 6, 3)))[0]
    assert cost(latent_axes(X, errors, 3)) <= min(map(cost, rivals))


def test_fsc_drops_the_columns_of_noise(subspaces):
    X = np.c_[
        subspaces([100] * 3, dimension=3, ambient=70)[0], 0.03 * RNG(0).normal(size=(300, 30))
    ]
    model = SubspaceClustering(3, method="fsc", random_state=0).fit(X)
    np.testing.assert_array_equal(
        model._state.projection.features.axes_.any(axis=1), np.arange(100) < 70
    )


def test_a_wider_pool_brings_l1_closer_to_the_exact_solution(subspaces):
    X = np.float32(subspaces([60] * 2, dimension=8, ambient=20, noise=0.05)[0])

    def cost(solver):
        found = solver.solve(X, L1(), 0.5, Context(120))
        points, C = X if found.order is None else X[found.order], found.C @ np.eye(120)
        return np.sum((points - C.T @ points) ** 2) + 0.5 * abs(C).sum()

    narrow, usual, wide = (cost(Blockwise(candidates=n)) for n in (4, None, 60))
    assert narrow > usual > wide
    assert wide == pytest.approx(cost(Exact()), rel=0.02)


BOUNDS = {
    "regularizer": {
        "elastic_net": {"l1_ratio": [0, 1]},
        "l1_nuclear": {"l1_ratio": [0, 1]},
        "nonnegative": {"l1_ratio": [0, 1]},
        "smooth": {"neighbours": [1, 99], "ridge": [1e-9, 1e9]},
        "block_diagonal": {"blocks": [1, 99]},
    },
    "solver": {
        "blockwise": {"arrangements": [1, 256], "exchanges": [0], "candidates": [1, 1000]},
        "exact": {"max_iter": [1]},
        "omp": {"n_nonzero": [1, 99], "tol": [1e-7]},
        "nvr3": {
            "keep": [1e-9, 1],
            "variance": [0, 1e6],
            "smoothness": [0, 1e6],
            "neighbours": [1, 99],
        },
        "relaxed": {"rounds": [1], "coupling": [1e-12, 1e12]},
        "alternating": {"max_sweeps": [1]},
    },
    "affinity": {"topq": {"q": [1, 1000]}},
    "features": {
        "latent": {"keep": [1e-9, 1], "lam": [1e9]},
        "selected": {"keep": [1e-9, 1], "lam": [1e-9, 1e9]},
        "auto": {"dimension": [1, 99]},
    },
}


@pytest.mark.parametrize(
    ("kind", "part"),
    [
        (kind, {"name": name, key: value})
        for kind, parts in BOUNDS.items()
        for name, options in parts.items()
        for key, values in options.items()
        for value in values
    ],
    ids=str,
)
def test_options_work_at_their_bounds(subspaces, kind, part):
    X = subspaces([10] * 3, ambient=40, noise=0.01)[0]
    solver = "relaxed" if part["name"] == "block_diagonal" else "exact"
    model = SubspaceClustering(3, view="global", random_state=0, **{"solver": solver, kind: part})
    assert model.fit_predict(X).shape == (30,)


def test_tied_krssc_separates_sorted_classes():
    data = NAMED_SETS["synthetic"](n_samples=1000)
    rows, model = (
        data.y.argsort(),
        kronfw.KrSSC(
            5, solver={"name": "auto", "order": "given"}, k=3, refine=False, random_state=0
        ),
    )
    assert accuracy(data.y[rows], model.fit_predict(data.X[rows])) >= 0.9


def test_the_run_measures_c_and_the_summary_explains_k(command, planes_file, planes):
    done = command(planes_file, "method=ssc", "lam=0.1", "features=none")
    C = kronfw.SSC(3, lam=0.1, features="none").fit(planes[0]).representation_
    cost = np.sum((planes[0] - C.T @ planes[0]) ** 2) + 0.1 * abs(C).sum()
    metrics = done.runs[0].data.metrics
    assert metrics["objective_per_point"] == pytest.approx(cost / 90, rel=1e-3)
    assert metrics["nonzero_share"] == pytest.approx(np.mean(C != 0), rel=0.05)
    assert metrics["crossing_share"] < 0.01
    done = command(planes_file, "k=12", "solver=blockwise")
    assert "blocks of 8 points, the least that hold neighbours" in done.out
    assert "same fit as k=3" in done.err
