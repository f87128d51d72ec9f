"""Our C and W against those of the authors' own programs, on 18 noisy points of three planes.

authors.npz holds the points, and only the numbers that these programs returned under Octave or
Python:

- ssc*: SSC_ADMM_v1.1 (Elhamifar), as bundled in jicongfan/K-Factorization-Subspace-Clustering,
  d0fa0c3. α = 20, run to convergence. "large_penalty" raises its ADMM penalty from 20 to 2,000.
- lrr: inexact_alm_lrr_l21 (Liu), as bundled in huxin-eric/imagefusion_noisy_lrr-master-, 95531e2.
- lrr_squared, lrsr, cass: lrr, lrsr and tracelassoR of canyilu/LibADMM-toolbox (Lu), fa9bc94.
- lsr: LSR1 of canyilu/Least-Squares-Regression-for-subspace-clustering (Lu), af38286.
- bdr*: canyilu/Block-Diagonal-Representation-for-Subspace-Clustering (Lu), 08f3af3.
- trr_affinity: XLearning-SCU/2017-TCYB-L2Graph (Peng), 55eb1c5, divided by 10¹².
- ensc*, ssc_omp: ChongYou/subspace-clustering (You), 55e330e, with SPAMS.
- scla: the loop of face.m in sckangz/logdet (Kang), e40b0d3, with the squared loss.
- smr_affinity, nvr3*: smr.m and NVR3.m in a third party's collection,
  csjunxu/SubspaceClusteringMethods, bd34d2e. SMR has α = 10, knn = 4 and ε = 0.01. NVR3 ran on
  "matrices", 18 centred ones of 4 × 4, with r = 3, λ = 0.2, and η = 0 or, with its graph, 0.005.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.neighbors import kneighbors_graph

from kronfw import Context
from kronfw_plugins.affinities import Plain, TopQ
from kronfw_plugins.regularizers import (
    L1,
    BlockDiagonal,
    ElasticNet,
    Frobenius,
    L1Nuclear,
    LogDet,
    Nuclear,
    Smooth,
    TraceLasso,
)
from kronfw_plugins.solvers import NVR3, OMP, Exact, Relaxed

THEIRS = dict(np.load(Path(__file__).with_name("authors.npz")))
X, CONTEXT = THEIRS["X"], Context(18, 3)
SSC_LAM = 2 * abs(X @ X.T - np.eye(18)).max(axis=0).min() / 20
SSC_OUTLIER_LAM = abs(X).sum(axis=1).max() * np.sqrt(np.mean(X**2)) / 20


def solve(solver, regularizer, lam):
    return solver.solve(np.float32(X), regularizer, lam, CONTEXT).C @ np.eye(18)


def cost(C, regularizer, lam):
    return np.sum((X - C.T @ X) ** 2) + lam * regularizer.value(np.float64(C))


@pytest.mark.parametrize(
    ("name", "solver", "regularizer", "lam", "tolerance"),
    [
        ("ssc_outliers", Exact(False, "l1", 1e-7, 50_000), L1(), SSC_OUTLIER_LAM, 1e-3),
        ("lrr", Exact(noise="l21", tol=1e-7), Nuclear(), 1, 1e-3),
        ("lrr_squared", Exact(), Nuclear(), 0.2, 1e-6),
        ("lsr", Exact(), Frobenius(), 0.1, 1e-6),
        ("ensc", Exact(tol=1e-7), ElasticNet(0.9), 0.1, 1e-4),
        ("ssc_omp", OMP(4), L1(), 1, 1e-6),
        ("bdr", Relaxed(1, 1000), BlockDiagonal(), 0.2, 1e-6),
        ("cass", Exact(tol=1e-7), TraceLasso(), 0.1, 1e-4),
        ("scla", Exact(), LogDet(), 0.2, 1e-4),
    ],
)
def test_c_is_the_authors(name, solver, regularizer, lam, tolerance):
    assert_allclose(solve(solver, regularizer, lam), THEIRS[name], atol=tolerance)


def test_the_ssc_program_approaches_our_minimum_as_its_penalty_grows():
    """It zeroes the diagonal after its linear solve, which shifts its fixed point."""
    ours, affine = (
        cost(solve(Exact(affine, tol=1e-7), L1(), SSC_LAM), L1(), SSC_LAM)
        for affine in (False, True)
    )
    assert 1.05 * ours < cost(THEIRS["ssc"], L1(), SSC_LAM) < 1.06 * ours
    assert ours < cost(THEIRS["ssc_large_penalty"], L1(), SSC_LAM) < 1.0001 * ours
    assert affine < cost(THEIRS["ssc_affine_large_penalty"], L1(), SSC_LAM) < 1.0001 * affine


def test_low_rank_and_sparse_reaches_the_objective_of_libadmm():
    free = L1Nuclear()
    free.zero_diagonal = False
    ours = cost(solve(Exact(tol=1e-7), free, 0.2), free, 0.2)
    assert ours < cost(THEIRS["lrsr"], free, 0.2) < 1.001 * ours


def test_smr_is_the_public_programs():
    """It counts a point among its own neighbours, and divides L by 2·(knn − 1)²."""
    nearest = kneighbors_graph(X, 3)
    scale = nearest.maximum(nearest.T).sum() / len(X) / (2 * 3**2)
    C = abs(solve(Exact(tol=1e-8), Smooth(3, 0.01 / scale), scale / 10))
    assert_allclose((C + C.T) / 2, THEIRS["smr_affinity"], atol=1e-6)


@pytest.mark.parametrize(("name", "tolerance"), [("nvr3", 1e-4), ("nvr3_with_graph", 1e-2)])
def test_nvr3_without_its_graph_is_the_public_programs(name, tolerance):
    rows = np.float32(THEIRS["matrices"].reshape(18, 16))
    solver, context = NVR3(keep=0.75, smoothness=0), Context(18, 3, sample_shape=(4, 4))
    theirs = THEIRS[name] / (1 - THEIRS[name].diagonal())  # it leaves the diagonal free
    np.fill_diagonal(theirs, 0)
    assert_allclose(solver.solve(rows, Frobenius(), 0.1, context).C, theirs, atol=tolerance)


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
@pytest.mark.parametrize(
    ("name", "affinity", "factor"),
    [("ssc", Plain("max", 0.7), 1), ("bdr", Plain("max", 0.4), 1), ("ensc", Plain("l2"), 0.5)],
)
def test_w_is_the_authors(name, affinity, factor, form):
    C = form(THEIRS[name])
    W = affinity.build(C, CONTEXT) @ np.eye(18)
    assert_allclose(factor * W, THEIRS[f"{name}_affinity"], atol=1e-6)
    assert_allclose(C @ np.eye(18), THEIRS[name])


def test_trr_has_the_authors_c_though_they_threshold_after_symmetrising():
    C, theirs = solve(Exact(), Frobenius(), 0.1), THEIRS["trr_affinity"]
    W = Plain("max").build(C, CONTEXT)
    W *= np.sort(W, axis=0)[-4] <= W
    assert_allclose(W + W.T, theirs, atol=1e-6)
    assert np.corrcoef(TopQ(4).build(C, CONTEXT).toarray().ravel(), theirs.ravel())[0, 1] > 0.9
