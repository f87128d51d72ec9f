from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cluster import spectral_clustering
from sklearn.linear_model import Lasso
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from kronfw import ClusteringWarning, Context, InputError
from kronfw_plugins.affinities import Plain
from kronfw_plugins.regularizers import L1, ElasticNet, Frobenius, L1Nuclear, LogDet, Nuclear
from kronfw_plugins.solvers import Alternating
from kronfw_plugins.solvers.admm import Iterate
from kronfw_plugins.solvers.alternating.shapes import default_shapes
from kronfw_plugins.solvers.alternating.update import FactorLoss

# Exact, padded by less and by more than one block, rectangular, and with one and three factors.
LAYOUTS = [
    (12, [(3, 3), (4, 4)]),
    (11, [(3, 3), (4, 4)]),
    (7, [(3, 3), (4, 4)]),
    (11, [(3, 4), (5, 3)]),
    (5, [(5, 5)]),
    (13, [(2, 2), (3, 3), (3, 3)]),
]


def points(n):
    return np.random.default_rng(0).normal(size=(n, 8)).astype(np.float32)


def solve(X, regularizer, lam=0.2, n_clusters=None, k=2, **options):
    with pytest.warns(ClusteringWarning, match="order of the rows"):
        return Alternating(**options).solve(X, regularizer, lam, Context(len(X), n_clusters, k))


def rebuilt(X, factors):
    return X.T @ reduce(np.kron, factors)[: len(X), : len(X)]


@pytest.mark.parametrize(("n", "shapes"), LAYOUTS)
@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear()])
def test_each_update_is_the_exact_minimiser(n, shapes, regularizer):
    X, rng = points(n).astype(float), np.random.default_rng(1)
    factors = [rng.normal(size=shape) for shape in shapes]
    for i, shape in enumerate(shapes):
        hollow = regularizer.zero_diagonal and shape[0] == shape[1]
        start = Iterate.zero(shape, regularizer, 2.0)
        C = (
            FactorLoss.of(X, factors, i, hollow)
            .minimise(regularizer, 2.0, start, 1e-8, Context(n))
            .C
        )

        entries = np.eye(C.size).reshape(-1, *shape)
        A = np.array([rebuilt(X, [*factors[:i], E, *factors[i + 1 :]]).ravel() for E in entries]).T
        A, y = A * (1 - hollow * np.eye(*shape).ravel()), X.T.ravel()
        if regularizer == Frobenius():
            expected = np.linalg.solve(A.T @ A + 2 * np.eye(C.size), A.T @ y)
        elif regularizer == L1():
            expected = Lasso(1 / len(y), fit_intercept=False, tol=1e-12).fit(A, y).coef_
        else:  # only the minimiser is a fixed point of the proximal gradient step
            expected = regularizer.prox(C + (A.T @ (y - A @ C.ravel())).reshape(shape), 1.0)
        assert_allclose(C.ravel(), expected.ravel(), atol=1e-4)


@pytest.mark.parametrize(("n", "shapes"), LAYOUTS)
@pytest.mark.parametrize("R", [Frobenius(), L1(), Nuclear(), ElasticNet(), L1Nuclear(), LogDet()])
def test_the_objective_is_the_stated_one_and_never_rises(n, shapes, R):
    X = points(n)
    solution = solve(X, R, shapes=shapes, tol=1e-2)
    factors = solution.C.factors
    values, unit = np.array([R.value(F) for F in factors]), R.value(np.ones((1, 1)))
    if R in (Frobenius(), L1(), Nuclear()):
        penalty = R.value(reduce(np.kron, factors))
    else:
        penalty = values.sum() if isinstance(R, LogDet) else unit * np.prod(values / unit)
    loss = np.sum((X.T - rebuilt(X, factors)) ** 2)
    assert [F.shape for F in factors] == shapes == solution.factor_sizes
    assert solution.objective[-1] == pytest.approx(loss + 0.2 * penalty)
    assert np.all(np.diff(solution.objective) <= 0)
    if R.zero_diagonal and shapes[-1][0] == shapes[-1][1]:
        assert not solution.C.toarray().diagonal().any()


@pytest.mark.parametrize(("n", "shapes"), LAYOUTS[:1] + LAYOUTS[4:5])
def test_among_identities_the_first_iterate_is_where_admm_ends(n, shapes):
    identities = [np.eye(*shape) for shape in shapes]
    loss = FactorLoss.of(points(n).astype(float), identities, len(shapes) - 1, False)
    zero = Iterate.zero(shapes[-1], Nuclear(), 2.0)
    expected = loss.minimise(Nuclear(), 2.0, zero, 1e-9, Context(n))
    first = loss.first_iterate(Nuclear(), 2.0)
    assert_allclose(first.C, expected.C, atol=1e-6)
    assert_allclose(first.multipliers, expected.multipliers, atol=1e-6)


def test_planted_factors_are_recovered():
    rng = np.random.default_rng(0)
    bases = [np.linalg.qr(rng.normal(size=shape))[0] for shape in [(4, 2), (6, 3)]]
    X = np.kron(*bases) @ rng.normal(size=(6, 20))
    C = solve(X.astype(np.float32), Nuclear(), 1e-3, shapes=[4, 6]).C
    for factor, U in zip(C.factors, bases, strict=True):
        assert_allclose(factor / np.trace(factor), U @ U.T / U.shape[1], atol=1e-3)


@pytest.mark.filterwarnings("ignore:Graph is not fully connected")
@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear()])
def test_it_is_perfect_on_sorted_rows_and_at_chance_on_shuffled_ones(subspaces, regularizer):
    X, y = subspaces((100,) * 5, dimension=6, ambient=9)

    def score(rows):
        C = solve(normalize(X[rows]).astype(np.float32), regularizer, n_clusters=5).C
        W = Plain().build(C, Context(500)) @ np.eye(500)
        return adjusted_rand_score(y[rows], spectral_clustering(W, n_clusters=5, random_state=0))

    assert score(np.argsort(y)) == 1
    assert score(np.arange(500)) < 0.05


def test_a_learned_order_still_gives_c_in_the_order_of_the_input(planes):
    X = planes[0].astype(np.float32)
    solution = solve(X, Frobenius(), n_clusters=3, order="learned")
    C = solution.C.toarray()
    assert not np.array_equal(solution.C.order, np.arange(90))
    assert solution.objective[-1] == pytest.approx(
        np.sum((X.T - X.T @ C) ** 2) + 0.2 * np.sum(C**2)
    )


@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear()])
def test_scale_does_not_matter(regularizer):
    small, large = (solve(points(23) * s, regularizer, 0.2 * s**2).C for s in (2.0**-27, 256))
    assert_allclose(small.toarray(), large.toarray(), atol=1e-6)


@pytest.mark.parametrize(("n", "k"), [(2, 2), (5, 6), (101, 3), (1000, 32)])
def test_any_n_and_k_work(n, k):
    C = solve(points(n), Frobenius(), k=k).C
    assert len(C.factors) == k
    assert np.isfinite(C @ np.ones(n)).all()


def test_a_huge_lam_gives_zero():
    assert not solve(points(12), L1(), 1e9).C.toarray().any()


def test_default_shapes_avoid_padding():
    assert default_shapes(Context(1000, n_clusters=5, k=3)) == [(5, 5), (20, 20), (10, 10)]
    assert default_shapes(Context(10**6, k=3)) == [(100, 100)] * 3


@pytest.mark.parametrize("shapes", ["big", [], [0, 4], [[1, 2, 3]], [2.5], 7])
def test_malformed_shapes_are_named(shapes):
    with pytest.raises(ValueError, match="shapes"):
        Alternating(shapes=shapes)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="shapes"):
        Alternating(shapes=[3, 3]).check(L1(), Context(10))
    with pytest.raises(InputError, match="Raise k"):
        Alternating().check(L1(), Context(100_000, k=1))
