import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_sylvester
from sklearn.neighbors import kneighbors_graph

from kronfw import Context, InputError
from kronfw_plugins.regularizers import L1, Frobenius
from kronfw_plugins.solvers import NVR3, Exact

pytestmark = pytest.mark.filterwarnings("error::kronfw.ClusteringWarning")

X = np.random.default_rng(0).normal(size=(30, 12)).astype(np.float32)


def solve(solver, X, lam=2.0, sample_shape=None):
    return solver.solve(X, Frobenius(), lam, Context(len(X), sample_shape=sample_shape)).C


@pytest.mark.parametrize("sample_shape", [None, (3, 4)])
def test_without_projections_or_graph_it_is_trr(sample_shape):
    C = solve(NVR3(keep=1, smoothness=0), X, sample_shape=sample_shape)
    assert_allclose(C, solve(Exact(), X), atol=1e-9)


def test_the_graph_term_gives_the_solution_of_a_sylvester_equation():
    W = kneighbors_graph(X, 5, metric="cosine").toarray()
    L = (np.diag((W + W.T).sum(axis=0)) - W - W.T) / 10
    K = X.astype(float) @ X.T
    C = solve_sylvester(K + 2 * np.eye(30), 2 * 3 * L, K)
    expected = C * (1 - np.eye(30)) / (1 - C.diagonal())
    assert_allclose(solve(NVR3(keep=1, smoothness=3), X), expected, atol=1e-6)


def test_the_projections_drop_a_faint_row_and_column():
    clean = np.pad(X.reshape(30, 3, 4), ((0, 0), (0, 1), (0, 1)))
    noisy = clean.copy()
    noisy[:, -1, -1] = 0.3 * np.random.default_rng(1).normal(size=30)
    A, B = (solve(NVR3(keep=0.75), M.reshape(30, 20), 0.1, (4, 5)) for M in (clean, noisy))
    assert_allclose(A, B, atol=1e-9)


def test_scale_does_not_matter():
    assert_allclose(solve(NVR3(), X / 2**27, 2 / 4**27), solve(NVR3(), X), atol=1e-6)
    assert not solve(NVR3(), 0 * X).any()


def test_what_it_cannot_do_is_refused():
    with pytest.raises(InputError, match="regularizer=frobenius"):
        NVR3().check(L1(), Context(30))
