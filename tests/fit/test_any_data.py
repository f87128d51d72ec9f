"""Embeddings, counts and tables, with the count given."""

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import sparse

from kronfw import InputError, KrTRR, SubspaceClustering, load_model, save_model
from kronfw._data import NAMED_SETS, read_file
from kronfw._fit.mixtures.regions import Regions
from kronfw._fit.views import VIEWS
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.regularizers import Frobenius

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def fitted(X, y, **settings):
    return SubspaceClustering(len(np.unique(y)), random_state=0, **settings).fit(X)


@pytest.mark.parametrize("n", [100, 200, 400, 500, 2000, 5000])
def test_clean_embeddings_at_any_size(embeddings, n):
    y = np.arange(n) % 5
    assert accuracy(y, fitted(embeddings(y), y).labels_) == 1


@pytest.mark.parametrize("method", ["krssc", "krlrr", "krnvr3", "trr", "ssc", "lrr", "nvr3"])
def test_every_method_reads_embeddings_and_blobs_on_one_ray(embeddings, method):
    y = np.arange(150) % 3
    blobs = np.array([1, 4, 8])[y, None] + 0.4 * np.random.default_rng(0).normal(size=(150, 2))
    assert accuracy(y, fitted(embeddings(y), y, method=method).labels_) == 1
    assert accuracy(y, fitted(blobs, y, method=method).labels_) == 1


@pytest.mark.parametrize("seed", range(4))
def test_blobs_on_one_ray(seed):
    y = np.arange(300) % 3
    X = np.array([1, 4, 8])[y, None] + 0.4 * np.random.default_rng(seed).normal(size=(300, 2))
    assert accuracy(y, fitted(X, y).labels_) == 1


@pytest.mark.parametrize("form", ["raw", "sparse", "logged"])
def test_gene_counts(form):
    rng, y = np.random.default_rng(0), np.arange(600) % 4
    changes = np.where(rng.random((4, 2000)) < 0.15, np.exp(0.8 * rng.normal(size=(4, 2000))), 1)
    X = rng.poisson(rng.gamma(0.3, size=2000) * changes[y] * rng.lognormal(0, 0.5, (600, 1)))
    logged = np.log1p(1e4 * X / X.sum(axis=1, keepdims=True))
    model = fitted({"raw": X, "sparse": sparse.csr_array(X), "logged": logged}[form], y)
    assert accuracy(y, model.labels_) >= 0.9
    assert ("counts" in model._state.projection.features.summary_) == (form != "logged")


def test_a_column_in_small_units_does_not_hide_the_others():
    rng, y = np.random.default_rng(0), np.arange(300) % 3
    X = np.c_[20 + 6 * np.eye(3)[y] + rng.normal(size=(300, 3)), rng.normal(4000, 800, 300)]
    assert accuracy(y, fitted(X, y).labels_) > 0.97


def test_columns_that_are_wide_because_the_clusters_differ_are_left_so():
    y = np.arange(400) % 4
    X = 8 * np.r_[np.eye(2, 20), -np.eye(2, 20)][y] + np.random.default_rng(0).normal(
        size=(400, 20)
    )
    model = fitted(X, y)
    assert accuracy(y, model.labels_) == 1


@pytest.mark.parametrize("view", [name for name in VIEWS if name != "pixels"])
def test_each_view_goes_through_the_users_regularizer_and_is_saved(embeddings, tmp_path, view):
    class Spy(Frobenius):
        calls = 0

        def closed_form(self, energies, lam):
            Spy.calls += 1
            return super().closed_form(energies, lam)

    y = np.arange(1500) % 3
    X = embeddings(y)[:, :40]
    model = fitted(X[:900], y[:900], view=view, regularizer=Spy())
    save_model(model, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert Spy.calls
    assert loaded.view_ == view
    assert accuracy(y, np.r_[model.labels_, loaded.predict(X[900:])]) > 0.97
    np.testing.assert_array_equal(loaded.score_samples(X), model.score_samples(X))


def test_a_number_for_lam_chooses_nothing(planes):
    model = KrTRR(3, lam=0.1).fit(planes[0])
    assert (model.view_, model.lam_, model.q_) == ("plain", 0.1, 10)


@pytest.mark.parametrize(("view", "message"), [("best", "Choose from"), ("pixels", "image_shape")])
def test_a_view_that_does_not_apply_is_refused(planes, view, message):
    with pytest.raises(InputError, match=message):
        KrTRR(3, view=view).fit(planes[0])


def test_faces_in_harsh_light_are_told_apart(benchmark_data):
    data = NAMED_SETS["pie"](path=benchmark_data / "pie.npz", n_classes=8)
    rng, ramp = np.random.default_rng(0), np.linspace(-1, 1, 32)
    angles = rng.uniform(0, 2 * np.pi, (len(data.y), 1, 1))
    light = 1 / (1 + np.exp(-5 * (np.cos(angles) * ramp + np.sin(angles) * ramp[:, None])))
    X = data.X * light.reshape(-1, 1024) + rng.normal(0, 8, data.X.shape)
    model = fitted(X.clip(0), data.y, image_shape=(32, 32))
    assert accuracy(data.y, model.labels_) > 0.7


def test_digits_as_raw_pixels_are_clustered(benchmark_data):
    found = []
    for seed in range(100, 103):
        data = NAMED_SETS["mnist"](seed, path=benchmark_data / "mnist.npz", n_samples=5000)
        model = fitted(data.X, data.y, image_shape=(28, 28), features="unit")
        found.append(accuracy(data.y, model.labels_))
    assert np.mean(found) > 0.6


@pytest.mark.parametrize(
    ("name", "floor"), [("bbc_news", 0.9), ("cellbench_dropseq", 0.9), ("penguins", 0.9)]
)
def test_real_sets(benchmark_data, name, floor):
    data = read_file(benchmark_data / "suite" / f"{name}.npz")
    assert accuracy(data.y, fitted(data.X, data.y).labels_) > floor


def test_dask_follows_a_view_of_regions(embeddings):
    y = np.random.default_rng(1).integers(3, size=4200)
    X = embeddings(y)[:, :100].astype(np.float32)
    with dask.config.set({"array.chunk-size": "1MiB", "scheduler": "synchronous"}):
        model = fitted(da.from_array(X, (1000, 100)), y, view="learned")
        predicted = model.predict(da.from_array(X[:500], (250, 100)))
    assert accuracy(y, model.labels_) == 1
    np.testing.assert_array_equal(predicted, model.labels_[:500])


def test_a_view_with_an_empty_graph_does_not_stop_the_others():
    y = np.arange(60) % 3
    assert accuracy(y, fitted(np.eye(3, 6, dtype=bool)[y], y).labels_) == 1


def test_a_dense_affinity_can_count(embeddings):
    y = np.arange(150) % 3
    assert (
        accuracy(y, SubspaceClustering(method="lsr", random_state=0).fit_predict(embeddings(y)))
        == 1
    )


def test_pairs_of_near_copies_are_no_clusters(benchmark_data):
    data = read_file(benchmark_data / "suite" / "bbc_segments.npz")
    order = np.random.default_rng(102).permutation(len(data.y))
    X, y = data.X[order], data.y[order]
    assert accuracy(y, SubspaceClustering(5, method="krssc", random_state=102).fit_predict(X)) > 0.8


def test_many_small_subspaces_are_not_taken_for_regions():
    data = NAMED_SETS["synthetic"](100, n_samples=3000, n_subspaces=100, ambient=30, noise=0.05)
    model = fitted(data.X, data.y)
    assert accuracy(data.y, model.labels_) > 0.85


def test_one_close_anchor_outvotes_several_far_ones():
    angles = np.r_[0.01, np.linspace(0.5, 0.6, 9)]
    anchors, labels = np.c_[np.cos(angles), np.sin(angles)], np.r_[0, [1] * 9]
    regions = Regions(anchors, labels, np.ones(10), np.ones(2), 0 * anchors, voters=10)
    assert regions.assign(np.array([[1.0, 0.0], anchors[5]]))[:, 0].tolist() == [0, 1]
