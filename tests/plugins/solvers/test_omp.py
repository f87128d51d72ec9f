import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import orthogonal_mp

from kronfw import Context
from kronfw_plugins.regularizers import L1
from kronfw_plugins.solvers import OMP


def solve(X, **options):
    return OMP(**options).solve(X.astype(np.float32), L1(), 1.0, Context(len(X))).C.toarray()


def test_each_column_is_scikit_learns_pursuit():
    X = np.random.default_rng(0).normal(size=(300, 12))
    C = solve(X, n_nonzero=4)
    for j in range(0, 300, 13):
        others = np.delete(X, j, 0)
        lengths = np.linalg.norm(others, axis=1)
        expected = orthogonal_mp(others.T / lengths, X[j], n_nonzero_coefs=4) / lengths
        assert_allclose(C[:, j], np.insert(expected, j, 0), atol=1e-5)


def test_it_stops_once_a_point_is_rebuilt_at_any_scale(planes):
    X, y = planes
    C = solve(1e-25 * X)
    assert np.count_nonzero(C, axis=0).max() == 2
    assert not C[y[:, None] != y].any()
    assert_allclose(C.T @ X, X, atol=1e-4)


def test_zero_and_orthogonal_points_get_no_neighbours():
    C = solve(np.array([[0, 0], [0, 1], [1, 0], [2, 0]]))
    assert_allclose(C, [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 2], [0, 0, 0.5, 0]])
