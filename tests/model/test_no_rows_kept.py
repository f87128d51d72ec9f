"""A saved model holds summaries of several rows, and no row."""

import numpy as np
import pytest
from sklearn.datasets import load_digits, make_moons
from sklearn.metrics import euclidean_distances

import kronfw
from kronfw._base.rows import unit_rows
from kronfw._fit.pooling import near_groups, topped_up
from kronfw.metrics import clustering_accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def saved_arrays(model, tmp_path):
    kronfw.save_model(model, tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as arrays:
        return dict(arrays)


@pytest.mark.parametrize("outliers", [False, True])
@pytest.mark.parametrize("name", ["moons", "digits"])
def test_no_array_holds_a_row_or_its_features(name, outliers, tmp_path):
    moons = make_moons(500, noise=0.05, random_state=0)
    X, y = moons if name == "moons" else load_digits(return_X_y=True)
    model = kronfw.KrTRR(y.max() + 1, outliers=outliers, random_state=0).fit(X)
    forms = [X, unit_rows(X), unit_rows(model._state.points(X))]
    if outliers:
        features = model._state.detector.features.transform(X)
        forms += [features, unit_rows(features)]
    matrices = [array for array in saved_arrays(model, tmp_path).values() if array.ndim == 2]
    pairs = [(m, rows) for m in matrices for rows in forms if m.shape[1] == rows.shape[1]]
    assert pairs
    for matrix, rows in pairs:
        assert euclidean_distances(matrix.astype(float), rows.astype(float)).min() > 1e-5
    kept = model.labels_ >= 0
    assert clustering_accuracy(model.labels_[kept], model.predict(X[kept])) > 0.97


@pytest.mark.parametrize("n", [1, 4, 5, 10, 11, 20, 21, 999])
def test_groups_have_five_rows_or_more_and_do_not_overlap(n):
    points = np.random.default_rng(0).normal(size=(1_000, 3))
    groups = topped_up(points, near_groups(points, np.arange(n)))
    assert min(map(len, groups)) >= 5
    assert set(range(n)) <= set(members := np.concatenate(groups))
    assert len(set(members)) == len(members)


def test_a_cluster_of_one_row_does_not_give_it_away(tmp_path):
    X = np.random.default_rng(0).normal(size=(101, 4)) + 20 * np.eye(4)[np.arange(101) // 50]
    known = np.arange(101) // 50
    model = kronfw.KrTRR(3, random_state=0).fit(X, known=known)
    assert np.bincount(model.labels_).min() == 1
    assert min(abs(subspace.mean - X[-1]).max() for subspace in model.subspaces_) > 1


def test_a_flat_of_one_row_does_not_give_its_direction_away(planes):
    rng = np.random.default_rng(1)
    X = np.vstack([planes[0], rng.normal(size=planes[0].shape[1])])
    model = kronfw.KrTRR(4, view="global", random_state=0).fit(X, known=np.r_[planes[1], 3])
    own = model.subspaces_[model.labels_[-1]]
    assert own.distance(X[-1:])[0] > 0.01 * np.linalg.norm(X[-1])
    assert np.mean(model.predict(X) == model.labels_) > 0.95
