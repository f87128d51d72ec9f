import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, minimize
from sklearn import linear_model
from sklearn.preprocessing import normalize

from kronfw import Context, InputError
from kronfw_plugins.regularizers import L1, ElasticNet, Frobenius, L1Nuclear, LogDet, Nuclear
from kronfw_plugins.regularizers.zero import Zero
from kronfw_plugins.solvers import Exact
from kronfw_plugins.solvers.entrywise import Lasso

pytestmark = pytest.mark.filterwarnings("error::kronfw.ClusteringWarning")

TIGHT = {"fit_intercept": False, "tol": 1e-12, "max_iter": 10**5}


def points(n, n_features):
    """Unit rows that single precision holds exactly."""
    X = normalize(np.random.default_rng(0).normal(size=(n, n_features)))
    return X.astype(np.float32).astype(float)


def solve(X, regularizer, lam, **options):
    C = Exact(**options).solve(X.astype(np.float32), regularizer, lam, Context(len(X))).C
    return C @ np.eye(len(X))


def per_column(X, fit):
    return np.array([np.insert(fit(np.delete(X, j, 0).T, x), j, 0) for j, x in enumerate(X)]).T


@pytest.mark.parametrize("shape", [(10, 6), (40, 6), (40, 60)])
@pytest.mark.parametrize(
    ("regularizer", "reference"),
    [
        (Frobenius(), lambda d: linear_model.Ridge(0.2, fit_intercept=False)),
        (L1(), lambda d: linear_model.Lasso(0.1 / d, **TIGHT)),
        (ElasticNet(0.7), lambda d: linear_model.ElasticNet(0.1 / d, l1_ratio=0.7, **TIGHT)),
    ],
)
def test_each_column_is_scikit_learns_regression(shape, regularizer, reference):
    X = points(*shape)
    expected = per_column(X, lambda A, x: reference(shape[1]).fit(A, x).coef_)
    assert_allclose(solve(X, regularizer, 0.2, tol=1e-6), expected, atol=1e-3)


def test_lrr_meets_the_optimality_conditions_of_the_nuclear_norm():
    X = points(20, 6) * [1, 1, 1, 1, 0.1, 0.01]
    C = solve(X, Nuclear(), 0.5)
    subgradient = 2 * X @ (X.T - X.T @ C) / 0.5
    assert np.linalg.norm(subgradient, 2) <= 1 + 1e-5
    assert np.vdot(subgradient, C) == pytest.approx(np.linalg.norm(C, "nuc"), rel=1e-5)


def test_affine_ssc_matches_a_general_optimiser():
    X = points(30, 4)
    C, signed = solve(X, L1(), 0.1, affine=True), np.vstack([X[1:], -X[1:]])
    best = minimize(
        lambda c: np.sum((X[0] - c @ signed) ** 2) + 0.1 * c.sum(),
        np.zeros(58),
        bounds=[(0, None)] * 58,
        constraints={"type": "eq", "fun": lambda c: c[:29].sum() - c[29:].sum() - 1},
        tol=1e-12,
    )
    assert_allclose(C[1:, 0], best.x[:29] - best.x[29:], atol=2e-3)


@pytest.mark.parametrize("noise", ["frobenius", "l1", "l21"])
@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear(), L1Nuclear(), LogDet()])
def test_affine_columns_sum_to_one_at_any_scale(regularizer, noise):
    X = points(24, 4)
    C = solve(X, regularizer, 0.3, affine=True, noise=noise)
    assert_allclose(C.sum(axis=0), 1, atol=2e-2)
    assert_allclose(
        solve(X / 2**27, regularizer, 0.3 / 4**27, affine=True, noise=noise), C, atol=1e-4
    )


def test_the_affine_option_separates_lines_that_miss_the_origin():
    x, y = np.tile(np.linspace(0, 2, 30), 2), np.arange(60) // 30
    X = np.c_[np.where(y, 0.66 * x + 1, 0), np.where(y, 0, -1.48 * x + 2), y] + [3, 1, 2]
    C = solve(X, Nuclear(), 1e-4, affine=True)
    assert abs(C[y[:, None] != y]).max() < 1e-4


def test_outlying_entries_match_a_linear_program():
    X = points(20, 5)
    unit = np.sqrt(np.mean(X**2))
    best = 0
    for j, x in enumerate(X):
        A = np.hstack([np.delete(X, j, 0).T, np.eye(5)])
        costs = np.r_[np.full(19, 0.2), np.full(5, unit)]
        best += linprog(np.tile(costs, 2), A_eq=np.hstack([A, -A]), b_eq=x).fun
    C = solve(X, L1(), 0.2, noise="l1", tol=1e-5, max_iter=20_000)
    assert unit * abs(X.T - X.T @ C).sum() + 0.2 * abs(C).sum() == pytest.approx(best, rel=1e-3)


def test_l21_noise_puts_the_whole_error_on_the_outliers(subspaces):
    X = normalize(np.vstack([subspaces(ambient=30)[0], points(3, 30)]))
    errors = np.linalg.norm(X.T - X.T @ solve(X, Nuclear(), 2.0, noise="l21"), axis=0)
    assert errors[:90].max() < 1e-2
    assert errors[90:].min() > 0.5


@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear()])
def test_zero_and_repeated_rows_do_no_harm(regularizer):
    C = solve(np.vstack([np.zeros((1, 5)), *[points(10, 5)] * 4]), regularizer, 0.1)
    assert np.isfinite(C).all()
    assert_allclose(np.r_[C[0], C[:, 0]], 0, atol=1e-9)
    assert not solve(np.zeros((30, 5)), regularizer, 0.1).any()


def test_working_sets_are_for_sparse_entrywise_regularizers():
    assert all(map(Lasso.detect_uniform, [L1(), ElasticNet()]))
    assert not any(map(Lasso.detect_uniform, [Frobenius(), Nuclear(), L1Nuclear(), LogDet()]))


def test_only_a_penalty_that_couples_the_columns_has_a_limit():
    for regularizer in (Frobenius(), L1(), Nuclear(), LogDet()):
        Exact().check(regularizer, Context(100_000))
    with pytest.raises(InputError, match=r"couples the columns.*GB of memory.*a k of 2 or more"):
        Exact().check(L1Nuclear(), Context(100_000))


@pytest.mark.parametrize("option", [{"noise": "l2"}, {"affine": "yes"}, {"tol": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        Exact(**option)


@pytest.mark.parametrize("shape", [(30, 6), (12, 20)])
def test_no_penalty_is_leave_one_out_least_squares(shape):
    X = np.random.default_rng(0).normal(size=shape).astype(np.float32)
    C = solve(X, Zero(), 0.1)
    for j in range(len(X)):
        expected = np.linalg.lstsq(np.delete(X, j, axis=0).T, X[j])[0]
        assert_allclose(C[:, j], np.insert(expected, j, 0), atol=1e-4)
