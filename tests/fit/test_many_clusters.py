"""Communities in place of eigenvectors, and models that measure only each point's rivals."""

import numpy as np
import pytest
from scipy import sparse

import kronfw
from kronfw import Context, KrTRR, load_model, save_model
from kronfw._base.rows import unit_rows
from kronfw._data import NAMED_SETS
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def on_subspaces(n, each, seed=0):
    sizes = {"n_samples": n * each, "n_subspaces": n, "ambient": 30}
    data = NAMED_SETS["synthetic"](seed, **sizes, noise=0.05 / 30**0.5)
    return data.X, data.y


def identities(seed, strangers=0):
    rng = np.random.default_rng(seed)
    y = np.repeat(range(50), np.maximum(5, 200 // np.arange(1, 51)))
    X = rng.normal(size=(50, 128))[y] + 0.7 * rng.normal(size=(len(y), 128))
    X, y = np.r_[X, rng.normal(size=(strangers, 128))], np.r_[y, np.full(strangers, -1)]
    order = rng.permutation(len(y))
    return unit_rows(X)[order], y[order]


def test_communities_are_the_planted_groups_and_stay_within_bounds(communities):
    W, groups = communities([40, 25, 60, 30])
    assert accuracy(groups, kronfw.communities(W, 1, Context(155))) == 1
    bounds = np.arange(155) % 2
    cells = kronfw.communities(W, 1, Context(155), within=bounds)
    assert all(len(set(bounds[cells == cell])) == 1 for cell in set(cells))
    assert kronfw.communities(sparse.csr_array((3, 3)), 1, Context(3)).tolist() == [0, 0, 0]


def test_three_hundred_subspaces_of_sixty_points():
    X, y = on_subspaces(300, 60)
    assert accuracy(y, KrTRR(300, random_state=0).fit_predict(X)) >= 0.99


def test_many_subspaces_are_counted_and_their_eigenvectors_come_on_demand(tmp_path):
    X, y = on_subspaces(80, 100)
    model = KrTRR(random_state=0).fit(X)
    assert abs(model.n_clusters_ - 80) <= 1
    assert accuracy(y, model.labels_) > 0.98
    assert "no eigenvectors" in " ".join(model._state.trace.steps)
    save_model(model, tmp_path / "model.npz")
    values = load_model(tmp_path / "model.npz").eigenvalues_
    assert model.embedding_.shape == (8000, len(values)) == (8000, model.n_clusters_ + 1)
    assert len(model.set_params(n_clusters=2).fit(X[:100]).eigenvalues_) < 10


def test_the_labels_do_not_depend_on_the_threads():
    X = on_subspaces(70, 40)[0]
    one, three = (KrTRR(70, random_state=0, n_jobs=n).fit_predict(X) for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_a_long_tail_of_identities_is_counted():
    counts = [KrTRR(random_state=0).fit(identities(seed)[0]).n_clusters_ for seed in range(5)]
    assert np.median(counts) == 50


@pytest.mark.parametrize("seed", range(3))
def test_strangers_among_small_classes_are_outliers(seed):
    X, y = identities(seed, 300)
    labels = KrTRR(50, outliers=True, random_state=0).fit_predict(X)
    assert np.mean(labels[y < 0] < 0) > 0.95
    assert np.mean(labels[y >= 0] < 0) < 0.01
