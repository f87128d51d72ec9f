from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import aslinearoperator

from kronfw import InputError, KroneckerProduct, SubspaceClustering
from kronfw._report.confusion import confusion
from kronfw._report.scores import scores
from kronfw.metrics import clustering_accuracy, connectivity, subspace_preserving_error


@pytest.mark.parametrize("truth", [[-2, -2, 5, 5], ["b", "b", "a", "a"]])
def test_the_names_of_the_classes_do_not_matter(truth):
    assert scores(truth, [0, 0, 1, 1]) == {"accuracy": 1, "nmi": 1, "ari": 1}


def test_only_one_cluster_can_match_a_class():
    assert clustering_accuracy([0, 0, 1, 1], [0, 1, 2, 2]) == 0.75


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))
def test_accuracy_is_the_best_over_all_matchings(pairs):
    truth, labels = np.transpose(pairs)
    best = max(np.mean(np.array(names)[labels] == truth) for names in permutations(range(4)))
    assert clustering_accuracy(truth, labels) == pytest.approx(best)


def test_confusion_names_its_rows_and_columns():
    counts, classes, clusters = confusion(["a", "a", "b", "a"], [7, 7, 3, 5])
    assert counts.tolist() == [[2, 0, 1], [0, 1, 0]]
    assert (classes.tolist(), clusters.tolist()) == (["a", "b"], [7, 3, 5])


def test_a_class_for_every_point_is_refused_before_allocating():
    with pytest.raises(InputError, match="labels="):
        clustering_accuracy(np.arange(20_000), np.arange(20_000))


@pytest.mark.parametrize("form", ["dense", "sparse", "kronecker", "operator", "first columns"])
def test_the_subspace_preserving_error_follows_its_definition(form):
    rng = np.random.default_rng(0)
    product = KroneckerProduct([rng.normal(size=(3, 3)), rng.normal(size=(4, 4))])
    C, y = product.toarray()[:, : 5 if form == "first columns" else 12], rng.choice([*"abc"], 12)
    expected = np.mean([abs(c[y != y[j]]).sum() / abs(c).sum() for j, c in enumerate(C.T)])
    forms = {"sparse": sparse.csc_matrix(C), "kronecker": product, "operator": aslinearoperator(C)}
    assert subspace_preserving_error(forms.get(form, C), y) == pytest.approx(expected)


def test_a_column_of_zeros_has_no_weight_on_other_classes():
    assert subspace_preserving_error([[0, 0], [-2, 0]], [7, 7]) == 0
    assert subspace_preserving_error([[0, 0], [-2, 0]], [7, 8]) == 0.5


@pytest.mark.parametrize("method", ["krtrr", "ssc"])
def test_copies_of_rows_are_measured_like_the_rows(subspaces, method):
    X, y = subspaces((60, 60, 60), dimension=4, ambient=30)
    X, y = np.vstack([X, X[:45]]), np.r_[y, y[:45]]
    model = SubspaceClustering(3, method=method, protocol="paper", random_state=0).fit(X)
    C, W = (matrix @ np.eye(225) for matrix in (model.representation_, model.affinity_matrix_))
    np.testing.assert_array_equal(C[:, 180:], C[:, :45])
    np.testing.assert_allclose(W[:180, 180:], W[:180, :45])
    np.testing.assert_allclose(W, W.T, atol=1e-6)
    assert subspace_preserving_error(model.representation_, y) < 0.01
    assert connectivity(model.affinity_matrix_, y) > 0.01


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array, aslinearoperator])
@pytest.mark.parametrize("size", [20, 400])
def test_connectivity_is_the_least_second_eigenvalue_of_the_classes(form, size):
    rng = np.random.default_rng(0)
    y = rng.permutation([0] * size + [1] * size + [2])
    half = rng.random((len(y), len(y))) * (rng.random((len(y), len(y))) < 8 / size)
    W = np.triu(half, 1) + np.triu(half, 1).T + 1e-4 * (1 - np.eye(len(y)))
    graphs = (laplacian(W[y == c][:, y == c], normed=True) for c in (0, 1))
    expected = min(np.linalg.eigvalsh(graph)[1] for graph in graphs)
    assert connectivity(form(W), y) == pytest.approx(expected)
    assert connectivity(form(W + np.diag(rng.random(len(y)))), y) == pytest.approx(expected)
    side = np.arange(len(y)) % 2
    assert connectivity(form(W * (side[:, None] == side)), y) == 0


@pytest.mark.parametrize(
    ("metric", "arguments", "message"),
    [
        (clustering_accuracy, ([0, 1], [0]), "y_true has 2 labels, and y_pred has 1"),
        (clustering_accuracy, ([], []), "one label for each sample"),
        (clustering_accuracy, (["a", None], [0, 1]), "none missing"),
        (subspace_preserving_error, (np.eye(3), [0, 1]), "shape"),
        (subspace_preserving_error, (np.full((2, 2), np.nan), [0, 1]), "NaN"),
        (connectivity, ([[0, 1], [0, 0]], [0, 0]), "symmetric"),
        (connectivity, (np.eye(2), [0, 1]), "no class of two"),
    ],
)
def test_bad_arguments_are_named(metric, arguments, message):
    with pytest.raises(InputError, match=message):
        metric(*arguments)
