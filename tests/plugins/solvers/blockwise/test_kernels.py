"""Each compiled loop against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kronfw import Context
from kronfw_plugins.solvers.blockwise import batched
from kronfw_plugins.solvers.blockwise.arrange import arrange
from kronfw_plugins.solvers.blockwise.neighbour_lists import NeighbourLists
from kronfw_plugins.solvers.blockwise.neighbours import find_neighbours
from kronfw_plugins.solvers.blockwise.rerank import rerank


def unit(X):
    return (X / np.linalg.norm(X, axis=1, keepdims=True)).astype(np.float32)


@given(st.integers(1, 200), st.integers(1, 20), st.integers(0, 3))
def test_an_arrangement_is_a_permutation_even_of_equal_and_zero_rows(n, block_size, distinct):
    Z, order = np.eye(4, 3, -1, np.float32)[np.arange(n) % (distinct + 1)], np.arange(n, dtype="i4")
    arrange(Z, order, block_size)
    assert sorted(order) == list(range(n))


def test_an_arrangement_is_a_permutation_whose_blocks_are_pure(subspaces):
    X, y = subspaces([256] * 4, dimension=3, ambient=30)
    order = np.arange(1024, dtype=np.int32)
    arrange(unit(X), order, 16)
    assert sorted(order) == list(range(1024))
    assert np.mean([np.bincount(block).max() for block in y[order].reshape(-1, 16)]) > 13


def test_one_block_gives_the_exact_neighbours_and_exchanges_approach_them():
    Z = unit(np.random.default_rng(0).normal(size=(2000, 8)))

    def recall(side, exchanges):
        order, neighbours, _ = find_neighbours(Z.copy(), 10, side, 4, exchanges, Context(2000))
        cosines = abs(Z[order] @ Z[order].T) - np.eye(2000)
        tenth = np.sort(cosines, axis=1)[:, [-10]]
        return np.mean(np.take_along_axis(cosines, neighbours, axis=1) > tenth - 1e-6)

    assert recall(2000, 0) == 1
    assert recall(16, 4) > max(0.75, recall(16, 0) + 0.2)


def test_a_list_has_distinct_neighbours_in_order_and_is_padded_with_its_own_point():
    Z = unit(np.random.default_rng(0).normal(size=(203, 5)))
    neighbours = find_neighbours(Z, 12, 10, 3, 2, Context(203))[1]
    scores = np.take_along_axis(abs(Z @ Z.T) - np.eye(203), neighbours, axis=1)
    assert all(len(set(row)) == 12 for row in neighbours)
    assert scores.min() > 1e-4
    assert np.diff(scores).max() < 1e-6
    few = find_neighbours(Z[:3], 4, 3, None, 2, Context(3))[1]
    assert few[:, 2:].tolist() == [[0, 0], [1, 1], [2, 2]]


def test_trees_are_added_for_many_small_subspaces_but_not_for_a_few_large(subspaces):
    def search(sizes, arrangements):
        X, y = subspaces(sizes, dimension=6, ambient=30)
        context = Context(len(X), len(sizes))
        order, neighbours, _ = find_neighbours(unit(X), 10, 12, arrangements, 4, context)
        return neighbours, np.mean(y[order][neighbours] == y[order, None])

    few, chosen, plenty = (search([50] * 120, trees)[1] for trees in (4, None, 64))
    assert chosen - few > 0.7 * (plenty - few) > 0.05
    np.testing.assert_array_equal(search([1000] * 4, None)[0], search([1000] * 4, 4)[0])


@pytest.mark.parametrize(("n", "n_jobs"), [(40, 1), (512, 1), (1300, 1), (1300, 3)])
def test_comparing_all_pairs_gives_the_neighbours_of_brute_force(n, n_jobs):
    Z = unit(np.random.default_rng(0).normal(size=(n, 20)))
    lists = NeighbourLists(Z, 9, Context(n, n_jobs=n_jobs))
    lists.start_with_blocks(7)
    lists.scan_all()
    cosines = abs(Z @ Z.T) - np.eye(n)
    found = np.take_along_axis(cosines, lists.neighbours(9), axis=1)
    np.testing.assert_allclose(found, np.sort(cosines)[:, :-10:-1], atol=1e-5)


@pytest.mark.parametrize(("n", "size"), [(100, 10), (103, 10), (101, 50), (5, 8)])
def test_starting_with_blocks_is_the_same_as_scanning_them(n, size):
    Z = unit(np.random.default_rng(0).normal(size=(n, 6)))
    started, scanned = (NeighbourLists(Z, 12, Context(n)) for _ in range(2))
    started.start_with_blocks(size)
    scanned.scan_blocks(np.arange(n), size)
    np.testing.assert_array_equal(started.neighbours(12), scanned.neighbours(12))


def test_all_pairs_are_compared_only_where_trees_miss_or_cost_more(subspaces):
    def is_exact(sizes, arrangements=None):
        Z = unit(subspaces(sizes, dimension=6, ambient=30)[0])
        return find_neighbours(Z, 10, 12, arrangements, 4, Context(len(Z), len(sizes))).is_exact

    assert is_exact([50] * 120)
    assert not is_exact([50] * 120, 4)
    assert not is_exact([1000] * 4)
    assert is_exact([500] * 4)
    assert not is_exact([500] * 4, 4)


def test_batched_algebra():
    rng = np.random.default_rng(0)
    X, neighbours = rng.random((20, 4), np.float32), rng.integers(20, size=(7, 6), dtype=np.int32)
    B, shifts, v = X[neighbours], rng.random(7, np.float32) + 1, rng.random((4, 7), np.float32)
    grams = batched.column_products(batched.gather(X, neighbours))
    np.testing.assert_allclose(grams.T, B.mT @ B, rtol=1e-5)
    batched.invert_shifted(grams, shifts)
    expected = np.linalg.solve(B.mT @ B + shifts[:, None, None] * np.eye(4), v.T[:, :, None])
    np.testing.assert_allclose(batched.multiply(grams, v).T, expected[:, :, 0], atol=1e-5)


def test_reranking_drops_neighbours_from_other_subspaces(subspaces):
    X, y = subspaces([400] * 5, dimension=6, ambient=9)
    Z = unit(X)
    nearest = np.argsort(np.eye(2000) - abs(Z @ Z.T), axis=1)[:, :12].astype(np.int32)
    strangers = [
        np.mean(y[kept] != y[:, None])
        for kept in (nearest[:, :6], rerank(Z, nearest, 6, Context(2000)))
    ]
    assert strangers[1] < 0.8 * strangers[0]
