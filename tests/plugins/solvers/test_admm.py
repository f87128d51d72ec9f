import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

import kronfw
from kronfw_plugins.regularizers import L1, Frobenius, L1Nuclear, LogDet, Nuclear
from kronfw_plugins.solvers import minimise as general
from kronfw_plugins.solvers.least_squares import LeastSquares

pytestmark = pytest.mark.filterwarnings("error::kronfw.ClusteringWarning")

H, Y = np.split(np.random.default_rng(0).normal(size=(6, 13)), [8], axis=1)
G = H.T @ H


def minimise(gram, cross, regularizer, lam, zero_diagonal, tol=1e-4, max_iter=5_000):
    loss = LeastSquares.from_gram(gram, cross, np.arange(len(gram)) if zero_diagonal else None)
    C, history = general.minimise(loss, regularizer, lam, tol, max_iter)
    assert history.converged
    return C


class OnlyProx(kronfw.Regularizer):
    def __init__(self, regularizer):
        self.regularizer = regularizer

    def value(self, C):
        return self.regularizer.value(C)

    def prox(self, C, step):
        return self.regularizer.prox(C, step)


@pytest.mark.parametrize("scale", [1e-16, 1, 1e10])
def test_a_rectangular_lasso_matches_scikit_learn_at_any_scale(scale):
    C = minimise(scale * G, scale * H.T @ Y, L1(), scale, zero_diagonal=False, tol=1e-7)
    expected = Lasso(1 / 12, fit_intercept=False, tol=1e-12, max_iter=10**5).fit(H, Y).coef_.T
    assert_allclose(C, expected, atol=1e-4)


@pytest.mark.parametrize("regularizer", [Nuclear(), LogDet(), Frobenius()])
def test_iterations_reach_the_closed_form(regularizer):
    energies, U = np.linalg.eigh(G)
    expected = (U * regularizer.closed_form(energies.clip(0), 2.0)) @ U.T
    C = minimise(G, G, OnlyProx(regularizer), 2.0, zero_diagonal=False)
    assert_allclose(C, expected, atol=1e-3)


def test_the_zero_diagonal_is_a_constraint_and_not_an_afterthought():
    P = np.linalg.inv(G + 2 * np.eye(8))
    C = minimise(G, G, OnlyProx(Frobenius()), 2.0, zero_diagonal=True)
    assert_allclose(C, np.eye(8) - P / P.diagonal(), atol=1e-3)
    assert not C.diagonal().any()


def test_splitting_a_sum_into_terms_changes_nothing():
    split, whole = (
        minimise(G, G, R, 2.0, zero_diagonal=True) for R in (L1Nuclear(), OnlyProx(L1Nuclear()))
    )
    assert_allclose(split, whole, atol=2e-3)


def test_a_zero_answer_counts_as_converged():
    assert not minimise(G, G, L1(), 1e6, zero_diagonal=True).any()
    assert not minimise(0 * G, 0 * G, L1(), 1.0, zero_diagonal=True).any()


def test_running_out_of_steps_is_reported():
    history = general.minimise(LeastSquares.from_gram(G, G, None), L1(), 0.1, 1e-4, 3)[1]
    assert (history.n_iter, history.converged) == (3, False)


def test_a_prox_that_returns_nan_is_named():
    class Broken(OnlyProx):
        def prox(self, C, step):
            return C * np.nan

    with pytest.raises(kronfw.PluginError, match=r"Broken\.prox"):
        minimise(G, G, Broken(L1()), 1.0, zero_diagonal=True)
