import numpy as np
import pytest
from scipy import sparse
from sklearn.neighbors import NearestNeighbors

from kronfw import linalg
from kronfw._base.axes import leading_axes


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


def test_estimated_axes_are_those_of_an_svd():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 150)) * 0.85 ** np.arange(150) @ rng.normal(size=(150, 150))
    _, values, expected = np.linalg.svd(X)
    for eigenvalues, axes in (linalg.estimated_axes(X.T @ X, 20, 4, 0), leading_axes(X, 10, 0)):
        np.testing.assert_allclose(eigenvalues[:5], values[:5] ** 2, rtol=1e-6)
        np.testing.assert_allclose(abs(expected[:5] @ axes[:, :5]), np.eye(5), atol=1e-5)


@pytest.mark.parametrize("tilt", [0, 0.01])
def test_rows_that_are_on_their_axes_or_nearly_so_keep_their_eigenvalues(tilt):
    rng = np.random.default_rng(0)
    X = np.linalg.qr(rng.normal(size=(300, 80))).Q * rng.permutation(np.arange(1.0, 81))
    X[:, 0] += tilt * X[:, 1]
    expected = np.linalg.svd(X, compute_uv=False) ** 2
    eigenvalues, axes = linalg.principal_axes(X)
    np.testing.assert_allclose(eigenvalues, expected)
    np.testing.assert_allclose(linalg.gram_eigenvalues(X), expected)
    np.testing.assert_allclose((axes * eigenvalues) @ axes.T, X.T @ X, atol=1e-8)
