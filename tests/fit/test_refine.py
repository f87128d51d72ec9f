import numpy as np
from sklearn.datasets import make_blobs

from kronfw import Context, KrTRR
from kronfw._data import NAMED_SETS
from kronfw._fit.mixtures.directions import cluster_samples
from kronfw.metrics import clustering_accuracy as accuracy


def test_it_mends_what_the_graph_gets_wrong():
    data = NAMED_SETS["synthetic"](n_samples=500)
    rough, refined = (
        accuracy(data.y, KrTRR(5, refine=refine, random_state=0).fit_predict(data.X))
        for refine in (False, "auto")
    )
    assert rough < 0.99 < refined


def test_by_default_it_does_no_harm_where_clusters_are_not_subspaces():
    X, y = make_blobs(600, 5, centers=4, cluster_std=2, random_state=0)
    rough, refined = (
        accuracy(y, KrTRR(4, refine=refine, random_state=0).fit_predict(X))
        for refine in (False, "auto")
    )
    assert refined > rough - 0.02


def test_the_sample_holds_every_cluster_when_the_classes_come_from_the_same_seed():
    rng = np.random.default_rng(0)
    labels = rng.integers(20, size=100_000)
    groups = cluster_samples(rng.normal(size=(100_000, 3)), labels, 3, Context(100_000, seed=0))
    assert min(map(len, groups)) >= 500
