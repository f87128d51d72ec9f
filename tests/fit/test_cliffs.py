"""A small change in the data makes only a small change in the result."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import load_wine

from benchmarks.simulated import FAMILIES
from kronfw import KrTRR
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
quick = settings(max_examples=8, deadline=None)
seeds = st.integers(0, 999)


def flats(rng, sizes=200, n=4, d=3, width=30):
    y = rng.permutation(np.repeat(range(n), sizes))
    X = np.einsum("nd,ndw->nw", rng.normal(size=(len(y), d)), rng.normal(size=(n, d, width))[y])
    return X + rng.normal(0, 0.01, X.shape), y


def corrupted(rng, X, share):
    return np.where(rng.random(X.shape) < share, rng.uniform(-9, 9, X.shape), X)


def fitted(X, count=4, **settings):
    return KrTRR(count, random_state=0, **settings).fit(X)


@quick
@given(seeds, st.sampled_from([0.002, 0.01, 0.02, 0.05, 0.1, 0.2]), st.sampled_from([4, "auto"]))
def test_any_share_of_corrupt_entries_is_repaired(seed, share, count):
    X, y = flats(rng := np.random.default_rng(seed))
    model = fitted(corrupted(rng, X, share), count)
    assert model.n_clusters_ == 4
    assert accuracy(y, model.labels_) >= 0.99
    noises = [subspace.noise for subspace in model.subspaces_]
    np.testing.assert_allclose(noises, 1e-4, rtol=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_are_mostly_errors_do_not_tilt_the_flats(seed):
    X, y = flats(rng := np.random.default_rng(seed))
    model = fitted(corrupted(rng, X, 0.3))
    assert accuracy(y, model.labels_) >= 0.97
    assert [len(subspace.basis) for subspace in model.subspaces_] == [3] * 4


@quick
@given(seeds, st.sampled_from([0, 0.1]), st.floats(0, 4))
def test_units_change_no_label_dimension_or_reconstruction(seed, share, decades):
    X, y = flats(rng := np.random.default_rng(seed))
    units, given = 10 ** (decades * rng.random(30)), corrupted(rng, X, share)
    model = fitted(given * units)
    assert accuracy(y, model.labels_) >= 0.99
    assert [len(subspace.basis) for subspace in model.subspaces_] == [3] * 4
    assert np.median(abs(model.reconstruct(given * units) / units - X)) < 0.01


@quick
@given(seeds, st.sampled_from([0, 0.1]))
def test_sparse_storage_changes_no_label(seed, share):
    X, _ = flats(rng := np.random.default_rng(seed))
    X = corrupted(rng, X, share)
    assert accuracy(fitted(X).labels_, fitted(sparse.csr_array(X)).labels_) >= 0.99


def test_the_subspaces_of_a_real_table_do_not_depend_on_its_units():
    X, y = load_wine(return_X_y=True)
    units = np.geomspace(1e-2, 1e2, 13)
    first, second = (KrTRR(3, random_state=0).fit(rows, known=y) for rows in (X, X * units))
    dimensions = [[len(s.basis) for s in model.subspaces_] for model in (first, second)]
    assert dimensions[0] == dimensions[1] != [1, 1, 1]
    errors = second.reconstruct(X * units) / units - first.reconstruct(X)
    assert np.median(abs(errors) / X.std(axis=0)) < 0.01


@pytest.mark.parametrize("share", [0, 0.1])
def test_pure_noise_is_far_unsure_and_flagged(share):
    X, _ = flats(rng := np.random.default_rng(0))
    X, noise = corrupted(rng, X, share), rng.normal(0, 1.7, (40, 30))
    model = fitted(X)
    distances = np.transpose([subspace.distance(noise) for subspace in model.subspaces_])
    np.testing.assert_allclose(model.transform(noise), distances)
    assert model.predict_proba(noise).max() < 0.3
    assert model.score_samples(noise).max() < 0.05
    flagging = fitted(X, outliers=True)
    assert np.all(flagging.predict(noise) == -1)
    assert np.mean(flagging.labels_ < 0) < 0.02


def test_a_row_is_only_as_sure_as_its_entries_make_it():
    X, y = flats(np.random.default_rng(0))
    X[::8, 1:] = np.nan
    model, is_whole = fitted(X), np.arange(800) % 8 > 0
    assert accuracy(y[is_whole], model.labels_[is_whole]) > 0.99
    assert model.confidence_[~is_whole].mean() < 0.5 < 0.8 < model.confidence_[is_whole].mean()
    assert model.predict_proba(X[~is_whole]).max(axis=1).mean() < 0.55


@pytest.mark.parametrize("n", [40, 41])
def test_many_lines_that_cross(n):
    X, y = flats(np.random.default_rng(0), 150, n, 1, 3)
    assert accuracy(y, fitted(X, n).labels_) > 0.9


def test_two_hyperplanes_in_many_columns():
    X, y = flats(np.random.default_rng(0), 2500, 2, 35, 36)
    assert accuracy(y, fitted(X, 2).labels_) > 0.99


@pytest.mark.parametrize("n", [100, 101])
def test_many_flats_fill_their_holes(n):
    X, _ = flats(rng := np.random.default_rng(0), 40, n)
    holes = rng.random(X.shape) < 0.2
    holed = np.where(holes, np.nan, X)
    assert np.median(abs(fitted(holed, n).reconstruct(holed) - X)[holes]) < 0.01


@pytest.mark.parametrize("n", [45, 60])
def test_some_dozens_of_subspaces_are_counted(n):
    assert fitted(flats(np.random.default_rng(0), 120, n)[0], "auto").n_clusters_ == n


@pytest.mark.parametrize("count", [4, "auto"])
@pytest.mark.parametrize("seed", range(2))
def test_a_rare_flat_beside_large_ones(seed, count):
    X, y = flats(np.random.default_rng(seed), [5000, 5000, 5000, 60])
    model = fitted(X, count)
    assert model.n_clusters_ == 4
    assert accuracy(y, model.labels_) > 0.999


@pytest.mark.parametrize("count", [3, "auto"])
@pytest.mark.parametrize("seed", range(2))
def test_a_floor_and_two_small_walls(seed, count):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(range(3), [6000, 300, 300]))
    X = rng.random((6600, 3)) * [40, 30, 4]
    X[y == 0, 2], X[y == 1, 0], X[y == 2, 1] = 0, 10, 20
    assert accuracy(y, fitted(X + rng.normal(0, 0.02, X.shape), count).labels_) > 0.995


@quick
@given(seeds, st.sampled_from([0, 0.5]))
def test_one_plane_is_one_cluster(seed, missing):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 2)) @ rng.normal(size=(2, 100)) + rng.normal(0, 0.1, (200, 100))
    assert fitted(np.where(rng.random(X.shape) < missing, np.nan, X), "auto").n_clusters_ == 1


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_stand_for_no_data_are_kept_apart(seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(4, size=1600)
    X = rng.normal(0.3, 0.1, (4, 60))[y] * rng.uniform(0.8, 1.2, (1600, 1))
    X += rng.normal(0, 0.01, X.shape)
    X[:240], y[:240] = -9999, 4
    assert accuracy(y, fitted(X, "auto").labels_) == 1


def test_three_rows_that_are_repeated_raise_no_doubt():
    y = np.repeat(range(3), 30)
    with warnings.catch_warnings(action="error"):
        assert accuracy(y, fitted(np.eye(3)[y], 3).labels_) == 1


@pytest.mark.parametrize("family", ["flats_beside_a_ring", "derived_columns"])
def test_flats_and_curved_clusters_are_not_mistaken_for_each_other(measures, family):
    draws = (FAMILIES[family](np.random.default_rng(seed)) for seed in range(5))
    assert np.median([accuracy(y, fitted(X, y.max() + 1).labels_) for X, y in draws]) > 0.97


def test_series_about_one_level_are_parted_by_their_trends():
    draws = (FAMILIES["series"](np.random.default_rng(seed)) for seed in range(5))
    assert np.median([accuracy(y, fitted(X).labels_) for X, y in draws]) > 0.9


@pytest.mark.parametrize("width", [2, 10])
def test_a_small_loose_cluster_is_not_taken_for_outliers(width):
    rng, y = np.random.default_rng(0), np.repeat(range(3), [500, 500, 40])
    X = rng.normal(0, 30, (3, width))[y] + np.array([0.3, 0.3, 2])[y, None] * rng.normal(
        size=(1040, width)
    )
    labels = fitted(X, 3, outliers=True).labels_
    assert np.mean(labels[y == 2] < 0) < 0.2
    assert accuracy(y[labels >= 0], labels[labels >= 0]) == 1
