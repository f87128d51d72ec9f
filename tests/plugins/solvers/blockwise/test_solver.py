import numpy as np
import pytest
from sklearn.linear_model import Lasso

from kronfw import Context
from kronfw._data import NAMED_SETS
from kronfw_plugins.regularizers import L1, Frobenius, Nuclear
from kronfw_plugins.solvers.blockwise import Blockwise

LAM = 2.0


@pytest.fixture(scope="module")
def X():
    pixels = NAMED_SETS["digits"]().X.astype(np.float32)
    return pixels / np.linalg.norm(pixels, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def trr(X):
    P = np.linalg.inv(np.float64(X) @ X.T + LAM * np.eye(len(X)))
    return np.eye(len(X)) - P / np.diag(P)


def solved(X, regularizer, lam, k):
    solution = Blockwise().solve(X, regularizer, lam, Context(len(X), k=k, q=10))
    if k == 1:
        return solution.C
    places = np.argsort(solution.order)
    return solution.C.toarray()[np.ix_(places, places)]


def test_one_factor_is_trrs_closed_form(X, trr):
    np.testing.assert_allclose(solved(X, Frobenius(), LAM, k=1), trr, atol=1e-5)


@pytest.mark.parametrize(("k", "share"), [(2, 0.75), (3, 0.75)])
def test_more_factors_find_a_share_of_trrs_five_strongest_coefficients(X, trr, k, share):
    C = solved(X, Frobenius(), LAM, k)
    strongest = np.argsort(abs(trr), axis=0)[-5:]
    assert np.mean(np.take_along_axis(C, strongest, axis=0) != 0) > share
    assert np.count_nonzero(C, axis=0).max() <= 10
    np.testing.assert_allclose(C[C != 0], trr[C != 0], atol=1e-5)


def test_the_nuclear_norm_gives_entries_of_lrrs_closed_form(X):
    U, s, _ = np.linalg.svd(np.float64(X), full_matrices=False)
    lrr = U * np.maximum(1 - LAM / (2 * s**2 + 1e-30), 0) @ U.T
    C = solved(X, Nuclear(), LAM, k=2)
    np.testing.assert_allclose(C[C != 0], lrr[C != 0], atol=1e-5)


def test_l1_is_the_lasso_on_each_points_neighbours(X):
    lam, C = 0.1, solved(X, L1(), 0.1, k=2)
    for x, c in zip(X[:20], C.T, strict=False):
        neighbours = X[c != 0].T
        lasso = Lasso(lam / 2 / len(x), fit_intercept=False, tol=1e-8, max_iter=10**5)
        ours, best = (
            np.sum((x - neighbours @ w) ** 2) + lam * abs(w).sum()
            for w in (c[c != 0], lasso.fit(np.float64(neighbours), x).coef_)
        )
        assert ours == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize(("k", "side"), [(2, 43), (3, 13), (6, 8)])
def test_a_factors_side_is_the_kth_root_and_at_least_eight(X, k, side):
    assert Blockwise().solve(X, Frobenius(), LAM, Context(len(X), k=k)).factor_sizes == [
        (side,) * 2
    ]
