"""Rare classes beside large ones, and very many small ones."""

import numpy as np
import pytest

from kronfw import KrTRR
from kronfw._data import read_file
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
either_count = pytest.mark.parametrize("given", [True, False], ids=["given", "auto"])


def gaussians(sizes, width, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    return rng.normal(size=(len(sizes), width))[y] + 0.8 * rng.normal(size=(len(y), width)), y


def score(X, y, given=True):
    return accuracy(y, KrTRR(int(y.max()) + 1 if given else "auto", random_state=0).fit_predict(X))


@either_count
@pytest.mark.parametrize("seed", range(3))
def test_a_class_of_ten_beside_one_of_two_hundred(given, seed):
    assert score(*gaussians([200, 10], 192, seed), given) == 1


def test_a_long_tail_of_classes():
    assert score(*gaussians([max(2, 300 // i) for i in range(1, 151)], 512)) >= 0.97


@pytest.mark.parametrize("seed", range(3))
def test_three_hundred_classes_of_six_are_counted(seed):
    assert KrTRR(random_state=seed).fit(gaussians([6] * 300, 512, seed)[0]).n_clusters_ == 300


@pytest.mark.parametrize("seed", range(3))
def test_subspaces_of_very_different_sizes(subspaces, seed):
    X, y = subspaces([40, 400, 4000], dimension=4, ambient=20, seed=seed)
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    assert score(X + 0.02 * np.random.default_rng(seed).normal(size=X.shape), y) >= 0.99


def test_small_blobs_beside_large_ones_survive_the_refit(benchmark_data):
    data = read_file(benchmark_data / "shapes" / "sipu_unbalance.npz")
    y = np.unique(data.y, return_inverse=True)[1]
    orders = (np.random.default_rng(seed).permutation(len(y)) for seed in range(3))
    assert np.median([score(data.X[rows], y[rows]) for rows in orders]) > 0.99


def test_a_class_too_rare_for_the_sample_is_found_in_the_whole():
    assert score(*gaussians([20_000] * 5 + [100], 96)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_one_far_row_is_a_cluster_of_its_own(seed):
    X = np.r_[np.random.default_rng(seed).normal(0.4, 0.003, (8, 4)), [[0.9, 0.1, 0.7, 0.2]]]
    assert score(X, np.r_[[0] * 8, 1]) == 1


@pytest.mark.parametrize("size", [60, 200, 1000])
@pytest.mark.filterwarnings("error")
def test_two_evenly_spaced_rings_are_counted(size):
    angles, y = 2 * np.pi * np.arange(2 * size) / size, np.arange(2 * size) // size
    assert score((1 + 2 * y[:, None]) * np.c_[np.cos(angles), np.sin(angles)], y, given=False) == 1
