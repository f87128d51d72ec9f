import numpy as np
import pytest
from scipy import sparse

from kronfw._peers import PEERS
from kronfw._peers.preparation import customary
from kronfw.metrics import clustering_accuracy

Y = np.arange(150) % 3


def accuracy(points, peer="kmeans"):
    return clustering_accuracy(Y, PEERS[peer](points, 3, 0))


@pytest.mark.filterwarnings("ignore:Graph is not fully connected")
@pytest.mark.parametrize("peer", ["kmeans", "kmeans_once", "spectral", "spectral10", "hdbscan"])
def test_scikit_learns_peers_find_plain_blobs(peer):
    points = 50 * np.eye(3)[Y] + np.random.default_rng(0).normal(size=(150, 3))
    assert accuracy(points, peer) == 1


def test_a_table_is_filled_and_standardised():
    X = np.c_[10 * np.eye(3)[Y], np.zeros(150)] + np.random.default_rng(0).normal(size=(150, 4))
    X[:, 3] *= 1_000
    X[0, 3] = np.nan
    assert accuracy(customary(X, "series", 0)) < 0.6
    assert accuracy(customary(X, "table", 0)) == 1


@pytest.mark.parametrize("kind", ["counts", "cells"])
def test_counts_lose_the_sizes_of_their_rows(kind):
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.gamma(0.3, size=(3, 300))[Y] * rng.choice([1, 30], (150, 1)))
    assert accuracy(X) < 0.8
    assert accuracy(customary(sparse.csr_array(X), kind, 0)) == 1
