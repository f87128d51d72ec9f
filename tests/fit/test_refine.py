import numpy as np
from sklearn.datasets import make_blobs

from kronfw import Context, KrTRR
from kronfw._data import NAMED_SETS
from kronfw._fit.models.mixture import FLOOR, fit_mixture
from kronfw._fit.models.subspaces import model_sample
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


def test_a_covariance_is_tylers_fixed_point(monkeypatch):
    monkeypatch.setattr("kronfw._fit.models.mixture._LEAST_GAIN", -1)
    X = np.random.default_rng(0).normal(size=(4000, 3)) * [3, 2, 1]
    X = (X / np.linalg.norm(X, axis=1, keepdims=True)).astype(np.float32)
    [S] = fit_mixture(X, np.zeros(4000, int), np.array([4000]), 0, Context(4000)).scatters
    weights = 1 / np.sum(X @ np.linalg.inv(S + FLOOR * np.eye(3)) * X, axis=1)
    np.testing.assert_allclose(S, (X.T * weights) @ X / weights.sum(), atol=1e-3)
    np.testing.assert_allclose(S, np.diag([9, 4, 1]) / 14, atol=0.02)


def test_the_sample_holds_every_cluster_when_the_classes_come_from_the_same_seed():
    rng = np.random.default_rng(0)
    labels = rng.integers(20, size=100_000)
    rows, _, _ = model_sample(rng.normal(size=(100_000, 3)), labels, Context(100_000, seed=0))
    assert np.bincount(labels[rows], minlength=20).min() >= 500
