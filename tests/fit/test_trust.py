"""The count, the levels, outliers, and what a fit says about itself."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import roc_auc_score

from kronfw import ClusteringWarning, InputError, KrTRR, load_model, save_model
from kronfw._fit.stability import matched
from kronfw._fit.tree import paris
from kronfw.metrics import clustering_accuracy as accuracy

quiet = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
RNG = np.random.default_rng
NOISE = {
    "normal": RNG(0).normal(size=(1000, 50)),
    "uniform": RNG(0).random((1000, 5)),
    "stretched": RNG(0).normal(size=(1000, 10)) * np.geomspace(8, 0.3, 10) @ RNG(1).random((10, 10))
    + 5,
}


@quiet
@pytest.mark.parametrize(
    "sizes", [[3000] + [40] * 8, [20] * 120, [10] * 60], ids=["uneven", "many", "tiny"]
)
def test_the_count_of_small_and_uneven_clusters(embeddings, sizes):
    y = RNG(0).permutation(np.repeat(np.arange(len(sizes)), sizes))
    model = KrTRR(random_state=0).fit(embeddings(y))
    assert model.n_clusters_ == max(model.count_scores_, key=model.count_scores_.get) == len(sizes)
    # In most draws, a row or two of a dominant cluster point towards a small one.
    assert round(len(y) * (1 - accuracy(y, model.labels_))) <= max(sizes) // 1_000


@pytest.mark.parametrize("count", [5, "auto"])
def test_near_copies_do_not_crowd_out_partners(embeddings, count):
    y = np.arange(100) % 5
    X = np.repeat(embeddings(y), 20, axis=0) + 1e-3 * RNG(0).normal(size=(2000, 384))
    assert accuracy(np.repeat(y, 20), KrTRR(count, random_state=0).fit_predict(X)) == 1


@pytest.mark.parametrize("n", [3, 50])
def test_tight_groups_that_form_no_larger_ones_are_the_clusters(n):
    y = np.arange(20 * n) % n
    X = RNG(0).normal(size=(n, 30))[y] + 1e-4 * RNG(1).normal(size=(len(y), 30))
    assert accuracy(y, KrTRR(random_state=0).fit_predict(X)) == 1


@pytest.mark.parametrize("name", NOISE)
def test_noise_is_one_cluster_or_else_unstable(name):
    with pytest.warns(ClusteringWarning, match="no structure"):
        assert not KrTRR(random_state=0).fit_predict(NOISE[name]).any()
    with pytest.warns(ClusteringWarning, match="stability"):
        model = KrTRR(5, random_state=0).fit(NOISE[name])
    assert model.n_clusters_ == 5
    assert model.stability_ < 0.35
    assert model.confidence_.mean() < 0.35


def test_clean_clusters_are_stable_and_raise_no_warning(embeddings, planes):
    for X in (embeddings(np.arange(600) % 3), planes[0]):
        with warnings.catch_warnings(action="error"):
            model = KrTRR(3, random_state=0).fit(X)
        assert model.stability_ > 0.9
        assert model.confidence_.mean() > 0.7


def test_confidence_ranks_wrong_points_low_and_exemplars_are_central():
    y = np.arange(1200) % 4
    X = 3.2 * np.eye(4, 8)[y] + RNG(0).normal(size=(1200, 8)) + 10
    model = KrTRR(4, random_state=0).fit(X)
    assert roc_auc_score(matched(model.labels_, y) == y, model.confidence_) > 0.85
    for cluster, rows in enumerate(model.exemplars_):
        members = X[model.labels_ == cluster]
        distances = np.linalg.norm(np.r_[X[rows], members] - members.mean(axis=0), axis=1)
        assert list(model.labels_[rows]) == [cluster] * 5
        assert distances[:5].mean() < np.median(distances)


@pytest.mark.parametrize("count", [5, "auto"])
@pytest.mark.parametrize("kind", ["noise", "other topics"])
def test_unrelated_rows_are_outliers_in_predict_too(embeddings, tmp_path, count, kind):
    y = np.where(np.arange(2000) % 20 == 7, -1, RNG(1).integers(5, size=2000))
    X = embeddings(np.where(y < 0, 5 + np.cumsum(y < 0), y))
    if kind == "noise":
        X[y < 0] = RNG(2).normal(size=(100, 384))
    model = KrTRR(count, outliers=True, random_state=0).fit(X[:1000])
    save_model(model, tmp_path / "model")
    labels = np.r_[model.labels_, load_model(tmp_path / "model").predict(X[1000:])]
    np.testing.assert_array_equal(labels < 0, y < 0)
    assert accuracy(y, labels) == 1
    assert model.cluster_sizes_.sum() == 950
    np.testing.assert_array_equal(model.labels_at(2) < 0, y[:1000] < 0)


def test_points_off_every_subspace_are_outliers(subspaces):
    X, y = subspaces([200] * 3, dimension=3, ambient=20, noise=0.01)
    X[:30] = RNG(1).normal(size=(30, 20))
    labels = KrTRR(3, outliers=True, random_state=0).fit_predict(X)
    assert np.all(labels[:30] == -1)
    assert accuracy(y[30:], labels[30:]) > 0.97


@quiet
@pytest.mark.parametrize("count", [3, 9])
def test_levels_nest_and_find_the_families(tmp_path, count):
    y = np.arange(900) % 9
    X = 3 * RNG(0).normal(size=(3, 40))[y // 3] + RNG(1).normal(size=(9, 40))[y]
    model = KrTRR(count, random_state=0).fit(X + 0.4 * RNG(2).normal(size=X.shape))
    save_model(model, tmp_path / "model")
    levels = {n: model.labels_at(n) for n in (1, 2, 3, 5, 9, 30, 200)}
    assert accuracy(y // 3, levels[3]) == accuracy(y, levels[9]) == 1
    np.testing.assert_array_equal(levels[count], model.labels_)
    np.testing.assert_array_equal(load_model(tmp_path / "model").labels_at(30), levels[30])
    for coarse, fine in pairwise(levels):
        assert (
            len(set(zip(levels[coarse], levels[fine], strict=True)))
            == fine
            == levels[fine].max() + 1
        )
    for level in (0, 2.5, 901):
        with pytest.raises(InputError, match="whole number from 1"):
            model.labels_at(level)


def test_with_equal_volumes_the_merges_are_scipys_average_linkage():
    links = RNG(0).random((30, 30))
    links = (links + links.T) / 2
    reference = linkage(1 - links[np.triu_indices(30, 1)], "average")
    _, closeness = paris(links, np.ones(30), np.zeros(30, int))
    np.testing.assert_allclose(1 - closeness, reference[:, 2])
