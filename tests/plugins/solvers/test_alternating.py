import math
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cluster import spectral_clustering
from sklearn.linear_model import Lasso
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from kronfw import Context, InputError
from kronfw_plugins.affinities import Plain
from kronfw_plugins.regularizers import L1, ElasticNet, Frobenius, L1Nuclear, LogDet, Nuclear
from kronfw_plugins.solvers import Alternating
from kronfw_plugins.solvers.alternating.places import in_given_order, lined_up
from kronfw_plugins.solvers.alternating.shapes import shapes_for_blocks, shapes_for_given_order
from kronfw_plugins.solvers.alternating.update import FactorLoss

pytestmark = pytest.mark.filterwarnings("ignore:solver.order=given")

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
    solver = Alternating(order="given", **options)
    return solver.solve(X, regularizer, lam, Context(len(X), n_clusters, k))


def padded(X, size):
    return np.pad(X.T, ((0, 0), (0, size - len(X))))


def rebuilt(X, factors):
    C = reduce(np.kron, factors)
    return padded(X, len(C)) @ C


def loss_of(X, factors, i, hollow):
    size = max(reduce(np.kron, factors).shape)
    return FactorLoss.of(in_given_order(X, size).tensor, factors, i, hollow, Context(len(X)))


class Reweighted(L1):
    def curvatures(self, C):
        return 1 / np.maximum(abs(C), 1e-9)


@pytest.mark.parametrize(("n", "shapes"), LAYOUTS)
@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear(), Reweighted()])
def test_each_update_is_the_exact_minimiser(n, shapes, regularizer):
    X, rng = points(n).astype(float), np.random.default_rng(1)
    factors = [rng.normal(size=shape) for shape in shapes]
    for i, shape in enumerate(shapes):
        hollow = regularizer.zero_diagonal and shape[0] == shape[1]
        C = loss_of(X, factors, i, hollow).minimise(regularizer, 2.0, None, 1e-8).C

        entries = np.eye(C.size).reshape(-1, *shape)
        A = np.array([rebuilt(X, [*factors[:i], E, *factors[i + 1 :]]).ravel() for E in entries]).T
        A = A * (1 - hollow * np.eye(*shape).ravel())
        y = padded(X, math.prod(width for _, width in shapes)).ravel()
        if regularizer == Frobenius():
            expected = np.linalg.solve(A.T @ A + 2 * np.eye(C.size), A.T @ y)
        elif isinstance(regularizer, L1):
            expected = Lasso(1 / len(y), fit_intercept=False, tol=1e-12).fit(A, y).coef_
        else:  # only the minimiser is a fixed point of the proximal gradient step
            expected = regularizer.prox(C + (A.T @ (y - A @ C.ravel())).reshape(shape), 1.0)
        tolerance = 2e-3 if regularizer.has_curvatures else 1e-4  # reweighting nears 0 slowly
        assert_allclose(C.ravel(), expected.ravel(), atol=tolerance)


@pytest.mark.parametrize(("n", "shapes"), LAYOUTS)
@pytest.mark.parametrize("R", [Frobenius(), L1(), Nuclear(), ElasticNet(), L1Nuclear(), LogDet()])
def test_the_objective_is_the_stated_one_and_never_rises(n, shapes, R):
    X = points(n)
    solution = solve(X, R, shapes=shapes, tol=1e-2)
    factors = solution.C.factors
    size = math.prod(width for _, width in shapes)
    if R in (Frobenius(), L1(), Nuclear()):
        penalty = R.value(reduce(np.kron, factors))
    else:
        penalty = np.mean([R.value(np.kron(np.eye(size // F.shape[1]), F)) for F in factors])
    loss = np.sum((padded(X, size) - rebuilt(X, factors)) ** 2)
    assert [F.shape for F in factors] == shapes == solution.factor_sizes
    assert solution.objective[-1] == pytest.approx(loss + 0.2 * penalty)
    assert np.all(np.diff(solution.objective) <= 0)
    if R.zero_diagonal and shapes[-1][0] == shapes[-1][1]:
        assert not solution.C.toarray().diagonal().any()


def test_among_identities_a_closed_form_needs_no_iterations():
    loss = loss_of(points(12).astype(float), [np.eye(3), np.eye(4)], 1, False)
    rough, precise = (loss.minimise(Nuclear(), 2.0, None, tol).C for tol in (0.9, 1e-9))
    assert_allclose(rough, precise, atol=1e-6)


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


def blocks_of(y, n_blocks, **settings):
    """A context in which each class has several blocks, of unequal sizes."""
    blocks = y + 3 * np.random.default_rng(0).integers(n_blocks // 3, size=len(y))
    homes = np.arange(n_blocks) % 3
    edges = (homes[:, None] == homes).astype(float)
    return Context(len(y), 3, blocks=blocks, edges=edges, **settings)


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("room", [60, 150])
def test_lining_up_gives_each_row_a_place_in_its_block_beside_like_rows(subspaces, signed, room):
    X, y = subspaces((120,) * 3, dimension=3)
    Z, context = normalize(X).astype(np.float32), blocks_of(y, 9, signed=signed, n_jobs=2)
    tensor, order, signs = lined_up(Z, context.blocks, context.edges, room, context)
    places = np.flatnonzero(order >= 0)
    assert sorted(order[places]) == list(range(360))
    np.testing.assert_array_equal(places // room, context.blocks[order[places]])
    np.testing.assert_array_equal(tensor[:, places].T, (Z * signs[:, None])[order[places]])
    assert not np.delete(tensor, places, axis=1).any()
    assert (signs < 0).any() != signed
    rows = normalize(tensor.reshape(-1, 9, room).swapaxes(0, 1).reshape(9, -1))
    assert (rows @ rows.T)[context.edges > 0].min() > 0.3  # in a random order it is about 0


@pytest.mark.parametrize("R", [Frobenius(), L1(), Nuclear()])
@pytest.mark.parametrize("sides", [[9, 16], [9, 4, 4]])
def test_under_a_learned_order_c_is_the_product_in_the_order_of_the_input(planes, R, sides):
    X, context = normalize(planes[0]).astype(np.float32), blocks_of(planes[1], 9)
    solution = Alternating(shapes=sides, tol=1e-6).solve(X, R, 0.2, context)
    C, full = solution.C, reduce(np.kron, solution.C.factors)
    places = np.argsort(C.order)[-90:]
    assert_allclose(abs(C.toarray()), abs(full[np.ix_(places, places)]))
    np.testing.assert_array_equal(C.blocks, context.blocks)
    assert C.factors[0].diagonal().any() != R.zero_diagonal

    # With no ridge in the context, the rows are fully whitened.
    Z = normalize(np.linalg.svd(X.astype(float), full_matrices=False)[0][:, :6])
    error = np.sum((Z - C.T @ Z) ** 2)
    assert error + 0.2 * R.value(full) <= solution.objective[-1] * (1 + 1e-4)  # it has padding too
    assert error < 0.3 * 90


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


def test_the_given_order_has_a_block_for_each_class_and_avoids_padding():
    assert shapes_for_given_order(1000, 5, 3) == [(5, 5), (20, 20), (10, 10)]
    assert shapes_for_given_order(10**6, 1, 3) == [(100, 100)] * 3


@pytest.mark.parametrize("n", [500, 10_007, 70_000, 10**7])
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_blocks_get_sides_near_the_kth_root_and_three_for_each_cluster(n, k):
    sides = [side for side, _ in shapes_for_blocks(n, 1, k)]
    assert all(0.8 < side / n ** (1 / k) < 1.6 for side in sides)
    assert shapes_for_blocks(n, 100, k)[0][0] >= 300
    assert math.prod(side for side, _ in shapes_for_blocks(n, 100, k)) >= n


@pytest.mark.parametrize("shapes", ["big", [], [0, 4], [[1, 2, 3]], [2.5], 7])
def test_malformed_shapes_are_named(shapes):
    with pytest.raises(ValueError, match="shapes"):
        Alternating(shapes=shapes)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="shapes"):
        Alternating(shapes=[3, 3]).check(L1(), Context(10))
    with pytest.raises(ValueError, match="order=given"):
        Alternating(shapes=[[4, 5], [5, 4]])
    with pytest.raises(InputError, match="Raise k"):
        Alternating().check(L1(), Context(100_000, k=1))
