"""Linear and affine flats that cross, from lines to hyperplanes."""

import numpy as np
import pandas as pd
import pytest

from kronfw import KrTRR, SubspaceClustering, load_model, save_model
from kronfw._base.rows import unit_rows
from kronfw._data import NAMED_SETS
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.regions import Regions
from kronfw._fit.noise import eigenvalues_of, signal_rank
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
SEEDS = range(3)


def synthetic(n, d, ambient, each, noise, offset=0):
    def draw(seed):
        sizes = {"n_samples": n * each, "n_subspaces": n, "dimension": d, "ambient": ambient}
        data = NAMED_SETS["synthetic"](seed, **sizes, noise=noise / ambient**0.5, offset=offset)
        return data.X, data.y

    return draw


def trends(seed, unit=1):
    rng = np.random.default_rng(seed)
    y, years = rng.permutation(400) % 2, rng.uniform(0, 6, 400)
    values = np.where(y, 100 + 60 * years, 400 - 30 * years) + rng.normal(0, 5, 400)
    return np.c_[2006 + years, unit * values], y


def box(seed):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(range(3), [900, 450, 225]))
    X = rng.random((len(y), 3)) * [1, 2, 4] * (1 - np.eye(3))[y]
    return X + rng.normal(3, 0.005, X.shape), y


def blobs(seed, width):
    rng = np.random.default_rng(seed)
    y = rng.permutation(400) % 4
    return rng.normal(5, 6, (4, width))[y] + rng.normal(0, 0.5, (400, width)), y


COUNTABLE = {
    "lines": synthetic(6, 1, 5, 200, 0.02),
    "factors": synthetic(5, 1, 500, 12, 1),
    "hyperplanes in 5": synthetic(4, 4, 5, 400, 0.005),
    "hyperplanes in 20": synthetic(3, 19, 20, 1000, 0.002),
    "affine lines": synthetic(4, 1, 2, 150, 0.005, offset=0.7),
    "affine planes": synthetic(4, 2, 3, 400, 0.005, offset=0.7),
    "affine hyperplanes": synthetic(3, 7, 8, 400, 0.005, offset=0.7),
    "mixed dimensions": synthetic(4, [1, 2, 3, 5], 6, 200, 0.01),
    "trends": trends,
    "box": box,
}
FAMILIES = COUNTABLE | {
    "the paper's, small": synthetic(5, 6, 9, 30, 0),
    "the paper's, small and noisy": synthetic(5, 6, 9, 60, 0.15),
    "trends in millions": lambda seed: trends(seed, 1e5),
}


def fitted(X, y, **settings):
    return SubspaceClustering(int(y.max()) + 1, random_state=0, **settings).fit(X)


@pytest.mark.parametrize("method", ["krtrr", "krssc", "krlrr"])
@pytest.mark.parametrize("family", FAMILIES)
def test_crossing_flats_are_told_apart(family, method):
    draws = map(FAMILIES[family], SEEDS)
    assert np.mean([accuracy(y, fitted(X, y, method=method).labels_) for X, y in draws]) > 0.95


@pytest.mark.parametrize("family", COUNTABLE)
def test_crossing_flats_are_counted(family):
    draws = map(COUNTABLE[family], SEEDS)
    assert (
        np.median([KrTRR(random_state=0).fit(X).n_clusters_ - y.max() - 1 for X, y in draws]) == 0
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("d", "ambient"), [(1, 5), (2, 3), (2, 40), (5, 100), (6, 9), (8, 9)], ids=str
)
def test_subspaces_are_taken_for_subspaces(d, ambient, seed):
    model = fitted(*synthetic(3, d, ambient, 300, 0.005)(seed))
    assert model.view_ == "global"
    assert isinstance(model._state.clusters, Flats)
    assert not model._state.clusters.affine
    assert list(model.cluster_dimensions_) == [d] * 3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("width", [2, 3, 10, 100])
def test_blobs_are_taken_for_regions(width, seed):
    assert isinstance(fitted(*blobs(seed, width))._state.clusters, Regions)


def test_a_saved_model_of_affine_flats_labels_new_points(tmp_path):
    save_model(model := fitted(*box(0)), tmp_path / "box.npz")
    X, y = box(1)
    assert accuracy(y, load_model(tmp_path / "box.npz").predict(X)) > 0.97
    assert np.mean(model.predict(box(0)[0]) == model.labels_) > 0.99
    assert list(model.cluster_dimensions_) == [2, 2, 2]


def test_the_refit_on_all_rows_repeats_the_elimination():
    X, y = synthetic(3, 4, 5, 4000, 0.005, offset=0.7)(0)
    model = fitted(X, y)
    assert accuracy(y, model.labels_) > 0.97
    assert model.affinity_matrix_.shape == (12_000, 12_000)
    assert model.stability_ > 0.8


@pytest.mark.parametrize(
    ("n", "d", "ambient", "each", "noise"),
    [(8, 2, 30, 50, 0.01), (7, 2, 50, 40, 0), (4, 3, 38, 70, 0.002), (5, 1, 45, 100, 0.005)],
)
def test_unions_of_independent_subspaces_are_not_counted(subspaces, n, d, ambient, each, noise):
    draws = [subspaces([each] * n, d, ambient, noise, seed)[0] for seed in range(5)]
    counts = [KrTRR(random_state=0).fit(X).n_clusters_ for X in draws]
    assert counts.count(n) >= 4


def test_white_noise_is_told_from_signal(subspaces):
    def rank(X):
        return signal_rank(X, eigenvalues_of(X))

    X = subspaces([100] * 3, 2, 40, 0.01)[0]
    assert rank(X) == rank(unit_rows(X)) == 6
    assert rank(subspaces([100] * 3, 2, 40)[0]) == 6
    sloping = np.random.default_rng(0).normal(size=(300, 40)) / np.arange(1, 41)
    assert rank(sloping * np.r_[10, np.ones(39)]) == 40


def test_without_refinement_no_flats_are_fitted():
    X, y = COUNTABLE["hyperplanes in 20"](0)
    assert accuracy(y, fitted(X, y, refine=False).labels_) < 0.7


def test_the_values_of_a_rounded_column_are_not_taken_for_flats():
    rng = np.random.default_rng(0)
    y = rng.permutation(600) % 3
    X = np.c_[rng.normal(6 * np.eye(3)[y]), rng.integers(3, size=600)]
    assert accuracy(y, fitted(X, y).labels_) > 0.97


def test_one_flat_is_one_cluster():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2)) @ rng.normal(size=(2, 4)) + rng.normal(3, 0.01, (600, 4))
    assert KrTRR(random_state=0).fit(X).n_clusters_ == 1


def test_a_file_of_two_trends_is_counted_and_labelled(command):
    X, y = trends(0)
    pd.DataFrame(X, columns=["year", "price"]).to_csv("trends.csv", index=False)
    done = command("input=trends.csv", "output=labels.csv")
    assert "affine flats" in done.out
    assert accuracy(y, pd.read_csv("labels.csv")["cluster"]) > 0.95
