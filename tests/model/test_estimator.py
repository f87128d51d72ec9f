import inspect
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import ClassifierTags
from sklearn.utils.estimator_checks import parametrize_with_checks

import kronfw
from kronfw import InputError, KrTRR, SubspaceClustering
from kronfw.metrics import clustering_accuracy as accuracy

NAMES = ["KrTRR", "KrSSC", "KrLRR", "KrNVR3", "TRR", "SSC", "LRR", "NVR3"]


class WithFourClasses(SubspaceClustering):
    """Two checks take whatever has predict_proba for a classifier of their own four classes."""

    def __sklearn_tags__(self):
        return replace(super().__sklearn_tags__(), classifier_tags=ClassifierTags())


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@parametrize_with_checks([SubspaceClustering(), KrTRR(3)])
def test_it_is_a_scikit_learn_estimator(estimator, check):
    if check.func.__name__ in ("check_estimator_sparse_array", "check_estimator_sparse_matrix"):
        estimator = WithFourClasses(4)
    check(estimator)


@pytest.mark.parametrize("name", NAMES)
def test_each_method_of_the_paper_has_an_estimator(name, planes):
    X, y = planes
    named = getattr(kronfw, name)(3, random_state=0).fit(X)
    general = SubspaceClustering(3, method=name.lower(), random_state=0).fit(X)
    assert accuracy(y, named.labels_) == 1
    np.testing.assert_array_equal(named.labels_, general.labels_)
    assert {*named.get_params(), "method"} == {*general.get_params()}


def test_help_explains_every_parameter():
    for estimator in (SubspaceClustering, KrTRR):
        described = re.findall(r"^ *(\w+) : ", inspect.getdoc(estimator), re.MULTILINE)
        assert estimator().get_params().keys() <= set(described)


def test_it_works_in_a_pipeline_and_takes_a_transformer(planes):
    X, y = planes
    X = np.vstack([X, -X])  # PCA's centring then moves nothing
    for model in (make_pipeline(PCA(6), KrTRR(3)), KrTRR(3, features=PCA(6))):
        assert accuracy(np.r_[y, y], model.fit(X).predict(X)) == 1


def test_the_fitted_matrices_are_in_the_order_of_the_input(planes):
    X, y = planes
    model = KrTRR(3, random_state=0).fit(X)
    for matrix in (model.representation_, model.affinity_matrix_):
        rows, columns = matrix.nonzero()
        assert matrix.shape == (90, 90)
        assert np.mean(y[rows] == y[columns]) > 0.99
    assert accuracy(y, abs(model.embedding_).argmax(axis=1)) == 1
    assert model.factor_sizes_ == [(10, 10)]
    assert not hasattr(model, "factors_")


def test_it_labels_new_points_and_doubts_outliers(subspaces):
    X, y = subspaces((200, 200, 200), dimension=3, noise=0.01)
    outliers = np.random.default_rng(0).normal(size=(20, 10))
    model = KrTRR(3, random_state=0).fit(np.vstack([X[:400], outliers]))
    assert accuracy(y, np.r_[model.labels_[:400], model.predict(X[400:])]) > 0.99
    assert model.confidence_[400:].max() < np.quantile(model.confidence_[:400], 0.05)
    assert model.score_samples(-outliers).max() < np.quantile(model.score_samples(X[400:]), 0.05)


def test_each_cluster_gets_a_size_and_a_dimension(subspaces):
    model = KrTRR(2, random_state=0).fit(subspaces((100, 300), dimension=4, noise=0.01)[0])
    assert sorted(model.cluster_sizes_) == [100, 300]
    assert list(model.cluster_dimensions_) == [4, 4]


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def with_long_indices(X):
    X = sparse.csr_array(X)
    X.indices, X.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
    return X


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        pd.DataFrame,
        sparse.coo_matrix,
        with_long_indices,
        np.asfortranarray,
        read_only,
        np.float32,
        lambda X: 255 * X,
        lambda X: 1e-8 * X,
    ],
)
def test_every_form_of_the_data_gives_the_same_partition_and_is_left_alone(planes, form):
    X, y = planes
    given = form(X.copy())
    assert accuracy(y, KrTRR(3, random_state=0).fit_predict(given)) == 1
    assert (sparse.csr_array(given) != sparse.csr_array(form(X))).nnz == 0


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "a NaN"), (-np.inf, "an infinity")])
def test_a_value_that_is_not_finite_is_located(planes, form, value, word):
    X = planes[0]
    X[41, 7] = value
    with pytest.raises(InputError, match=f"{word} at row 41, column 7"):
        KrTRR(3, missing="auto" if np.isinf(value) else "error").fit(form(X))


@pytest.mark.parametrize("affinity", [{"name": "topq", "q": 9}, "topq", None])
def test_a_search_varies_an_option_of_a_part_that_is_no_instance(planes, affinity):
    model = KrTRR(3, affinity=affinity, random_state=0)
    grid = {"affinity__q": [4, 6]}
    search = GridSearchCV(model, grid, scoring="adjusted_rand_score", cv=2, error_score="raise")
    best = search.fit(*planes).best_estimator_
    assert (
        best.get_params()["affinity__q"] == best.affinity["q"] == search.best_params_["affinity__q"]
    )
    assert model.get_params().get("affinity__q", 9) == 9
