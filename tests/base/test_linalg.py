import numpy as np
import pytest
from scipy import sparse
from sklearn.neighbors import NearestNeighbors

from kronfw import linalg


@pytest.mark.parametrize(("n_queries", "n_points"), [(1, 7), (300, 1500)])
def test_neighbours_are_scikit_learns(n_queries, n_points):
    rng = np.random.default_rng(0)
    queries, points = rng.normal(size=(n_queries, 5)), rng.normal(size=(n_points, 5))
    distances, expected = NearestNeighbors(n_neighbors=7).fit(points).kneighbors(queries)
    nearest, squares = linalg.nearest_neighbours(queries, points, 7)
    np.testing.assert_array_equal(nearest, expected)
    np.testing.assert_allclose(squares, distances**2)


def test_the_largest_values_are_those_of_a_sort():
    values = np.random.default_rng(0).normal(size=(20, 333))
    places, found = linalg.largest(values, 9)
    np.testing.assert_array_equal(places, np.argsort(-values)[:, :9])
    np.testing.assert_array_equal(found, -np.sort(-values)[:, :9])


@pytest.mark.parametrize("shape", [(60, 200), (200, 60)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_axes_are_those_of_an_svd(shape, form):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(shape[0], 30)) * 0.7 ** np.arange(30) @ rng.normal(size=(30, shape[1]))
    _, values, expected = np.linalg.svd(X)
    for eigenvalues, axes in (linalg.principal_axes(X), linalg.truncated_axes(form(X), 5, 3, 0)):
        np.testing.assert_allclose(eigenvalues[:5], values[:5] ** 2)
        np.testing.assert_allclose(abs(expected[:5] @ axes[:, :5]), np.eye(5), atol=1e-6)


def test_group_sums_leave_out_the_points_without_a_label():
    sums = linalg.group_sums(np.arange(8.0).reshape(4, 2), np.array([2, -1, 0, 2]), 3)
    assert sums.tolist() == [[4, 5], [0, 0], [6, 8]]
