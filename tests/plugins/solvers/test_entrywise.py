from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model

import kronfw
from kronfw_plugins.regularizers import Frobenius, Nuclear, Smooth
from kronfw_plugins.solvers import Exact
from kronfw_plugins.solvers.entrywise import Lasso
from kronfw_plugins.solvers.exact import pieces

X = np.random.default_rng(0).normal(size=(70, 5)).astype(np.float32)
WHOLE = kronfw.Block(X, X, np.arange(70), np.arange(70))


@dataclass
class ByDistance(kronfw.Regularizer):
    """Its weights are not symmetric, and depend on the whole block."""

    weights: object = 1.0
    positive: bool = False

    def bind(self, block):
        distances = np.linalg.norm(block.rows[:, None] - block.columns / 2, axis=2)
        return type(self)(distances / distances.mean(), self.positive)

    def value(self, C):
        return float(np.sum(self.weights * abs(C)))

    def prox(self, C, step):
        C = C.clip(0) if self.positive else C
        return np.sign(C) * np.maximum(abs(C) - step * self.weights, 0)


class Hard(ByDistance):
    def prox(self, C, step):
        return C * (2 * step * self.weights < C**2)


@pytest.mark.parametrize("positive", [False, True])
def test_weighted_l1_is_a_rescaled_lasso_and_needs_no_dense_steps(positive, monkeypatch):
    monkeypatch.setattr(pieces, "minimise", pytest.fail)
    found = Exact(tol=1e-7).solve(X, ByDistance(positive=positive), 0.5, kronfw.Context(70))
    weights, C = ByDistance().bind(WHOLE).weights, found.C.toarray()
    lasso = linear_model.Lasso(
        0.5 / 10, fit_intercept=False, positive=positive, tol=1e-12, max_iter=10**5
    )
    for j in range(0, 70, 6):
        atoms = np.float64(X.T) / weights[:, j] * (np.arange(70) != j)
        assert_allclose(C[:, j], lasso.fit(atoms, X[j]).coef_ / weights[:, j], atol=1e-3)
    cost = np.sum((X - C.T @ X) ** 2) + 0.5 * np.sum(weights * abs(C))
    assert found.objective[-1] == pytest.approx(cost, rel=1e-5)


def test_the_weights_of_an_elastic_net_are_recovered():
    weights = np.random.default_rng(0).uniform(0.1, 3, (3, 9, 9))
    found = Lasso.detect(Lasso(*weights), (9, 9))
    assert_allclose([found.above, found.below, found.ridge], weights, rtol=1e-6)


@pytest.mark.parametrize("other", [Hard(), Smooth(), Nuclear(), Frobenius()], ids=str)
def test_other_penalties_are_not_mistaken_for_one(other):
    assert Lasso.detect(other.bind(WHOLE), (70, 70)) is None
