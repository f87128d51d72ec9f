from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kronfw import InputError, KroneckerProduct, nearest_kronecker_product

SHAPES = st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5)), min_size=1, max_size=3)


@st.composite
def products(draw):
    """A product, perhaps padded and reordered, and the same matrix from numpy.kron."""
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    factors = [rng.normal(size=shape) for shape in draw(SHAPES)]
    full = reduce(np.kron, factors)
    if draw(st.booleans()):
        return KroneckerProduct(factors), full
    n = draw(st.integers(1, min(full.shape)))
    if draw(st.booleans()):
        order, dense = rng.permutation(n), np.empty((n, n))
        dense[np.ix_(order, order)] = full[:n, :n]
        return KroneckerProduct(factors, order), dense
    places, signs = rng.permutation(min(full.shape))[:n], rng.choice([-1, 1], n)
    order = np.full(min(full.shape), -1)
    order[places] = np.arange(n)
    dense = full[np.ix_(places, places)] * np.outer(signs, signs)
    return KroneckerProduct(factors, order, signs), dense


@given(products())
def test_it_acts_as_numpy_kron(pair):
    C, dense = pair
    V = np.random.default_rng(0).normal(size=(dense.shape[1], 3))
    assert_allclose(C.toarray(), dense)
    assert_allclose(C @ V, dense @ V)
    assert_allclose(C @ V[:, 0], dense @ V[:, 0])
    assert_allclose(C.T @ (dense @ V), dense.T @ dense @ V)
    assert_allclose(C.rmatvec(dense[:, 0]), dense.T @ dense[:, 0])
    assert_allclose(abs(C) @ V, abs(dense) @ V)


@given(products())
def test_take_picks_rows_and_columns_and_minus_one_gives_zeros(pair):
    C, dense = pair
    rng = np.random.default_rng(0)
    rows, columns = (rng.integers(-1, side, 7 + i) for i, side in enumerate(dense.shape))
    expected = np.pad(dense, (0, 1))[np.ix_(rows, columns)]
    taken = C.take(rows, columns)
    assert_allclose(taken.toarray(), expected)
    assert_allclose(taken @ np.eye(8), expected, atol=1e-12)
    assert_allclose(abs(taken).T @ np.eye(7), abs(expected).T, atol=1e-12)


@pytest.mark.parametrize("q", [1, 3, 200])
@given(pair=products())
def test_strongest_is_the_top_of_each_column(pair, q):
    C, dense = pair
    expected = abs(dense)
    np.fill_diagonal(expected, 0)
    expected[expected < np.sort(expected, axis=0)[-min(q, len(dense))]] = 0
    assert_allclose(C.strongest(q).toarray(), expected)


def test_a_product_too_large_to_form_still_works():
    C = KroneckerProduct([np.ones((47, 47))] * 3, np.arange(100_003))
    assert_allclose(C @ np.ones(100_003), 100_003)
    assert C.strongest(2).nnz == 2 * 100_003


@given(SHAPES)
def test_planted_factors_are_recovered(shapes):
    rng = np.random.default_rng(0)
    planted = [rng.normal(size=shape) for shape in shapes]
    found = nearest_kronecker_product(reduce(np.kron, planted), shapes)
    assert_allclose(found.toarray(), reduce(np.kron, planted), atol=1e-9)
    for A, B in zip(found.factors, planted, strict=True):
        assert abs(np.vdot(A, B)) == pytest.approx(np.linalg.norm(A) * np.linalg.norm(B))


def test_two_factors_reach_the_bound_of_the_rearranged_matrix():
    C = np.random.default_rng(0).normal(size=(6, 20))
    blocks = [block.ravel() for band in np.vsplit(C, 2) for block in np.hsplit(band, 5)]
    error = np.linalg.norm(C - nearest_kronecker_product(C, [(2, 5), (3, 4)]).toarray())
    assert error == pytest.approx(np.linalg.norm(np.linalg.svd(blocks)[1][1:]))


def test_the_nearest_product_to_zero_is_zero():
    assert not nearest_kronecker_product(np.zeros((6, 6)), [(3, 3), (2, 2)]).toarray().any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: KroneckerProduct([]), "factors"),
        (lambda: KroneckerProduct([np.eye(2)], [0, 0]), "order"),
        (lambda: KroneckerProduct([np.eye(2)], [0, 1, 2]), "order"),
        (lambda: KroneckerProduct([np.eye(2)], [1, -1]), "order"),
        (lambda: KroneckerProduct([np.eye(2)], [0, 1], [1]), "signs"),
        (lambda: nearest_kronecker_product(np.eye(5), [(2, 2), (2, 2)]), "do not make"),
        (lambda: nearest_kronecker_product(np.eye(4), [2, 2]), "pairs"),
        (lambda: nearest_kronecker_product([[np.nan]], [(1, 1)]), "NaN"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
