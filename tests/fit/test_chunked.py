"""Fits on a real cluster of worker processes."""

import contextlib
import os
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr
from distributed import Client, LocalCluster

from kronfw import TRR, ClusteringWarning, InputError, KrTRR, PluginError, SubspaceClustering
from kronfw._base.rows import sample_numbers
from kronfw._data import NAMED_SETS
from kronfw._fit import scale_out
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.regularizers import L1

SMALL_CHUNKS = {"array.chunk-size": "300kB"}


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with dask.config.set(SMALL_CHUNKS), LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


@pytest.fixture
def workers(cluster):
    with Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def data():
    return NAMED_SETS["synthetic"](n_samples=20_000, noise=0.03)


@pytest.mark.parametrize("method", ["krtrr", "krssc"])
def test_it_is_as_accurate_as_one_machine_and_gathers_only_samples(
    workers, data, method, monkeypatch
):
    model = SubspaceClustering(5, method=method, random_state=0)
    local = accuracy(data.y, model.fit_predict(data.X))

    compute, gathered = da.Array.compute, []
    monkeypatch.setattr(da.Array, "compute", lambda X: gathered.append(X.shape) or compute(X))
    X = da.from_array(data.X, (3000, 4))
    assert accuracy(data.y, model.fit_predict(X)) > local - 0.005
    assert 0 < max(shape[0] for shape in gathered if shape[1:] == (9,)) < 9000
    assert model.affinity_matrix_.nnz < 9000 * 40
    fine = model.labels_at(20)
    assert len(set(zip(fine, model.labels_, strict=True))) == 20
    np.testing.assert_array_equal(model.predict(X), model.predict(data.X))


class OnlyHere(L1):
    __module__ = "only_here"


def test_a_plugin_that_the_workers_lack_is_an_error(workers, data, monkeypatch):
    monkeypatch.setitem(sys.modules, "only_here", sys.modules[__name__])
    with pytest.raises(PluginError, match="No module named"):
        KrTRR(5, regularizer=OnlyHere()).fit(da.from_array(data.X, 3000))


def test_a_worker_killed_mid_fit_changes_no_label(workers, data, tmp_path):
    client = os.getpid()

    class Fatal(L1):
        def prox(self, C, step):
            with contextlib.suppress(FileExistsError):
                if os.getpid() != client:
                    (tmp_path / "died").touch(exist_ok=False)
                    os._exit(1)
            return super().prox(C, step)

    model = KrTRR(5, regularizer=Fatal(), random_state=0)
    X = da.from_array(data.X, 3000)
    survived = model.fit_predict(X)
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(survived, model.fit_predict(X))


def test_a_nan_on_a_worker_is_located(workers, data):
    X = data.X.copy()
    X[15_000, 3] = np.nan
    with pytest.raises(InputError, match="NaN at row 15000, column 3"):
        KrTRR(5, missing="error").fit(da.from_array(X, 3000))


def test_kronecker_factors_are_fitted_to_the_sample_and_label_every_row(workers, data):
    model = KrTRR(5, k=3, random_state=0).fit(da.from_array(data.X, (5_000, 9)))
    assert accuracy(data.y, model.labels_) > 0.98
    assert len(model.factors_) == 3
    assert model.representation_.shape == model.affinity_matrix_.shape == (20_000, 20_000)
    assert np.mean(model.block_labels_[model._graph.nodes] == model.labels_) > 0.9


def test_a_solver_that_would_gather_the_data_is_refused():
    with pytest.raises(InputError, match="solver=blockwise"):
        TRR(3).fit(da.ones((100, 4)))


@pytest.mark.parametrize("name", ["points.zarr", "points.parquet", "folder"])
def test_the_command_line_hands_files_to_a_scheduler(cluster, command, data, name):
    frame = pd.DataFrame(data.X).add_prefix("x").assign(label=data.y)
    if name == "folder":
        Path(name).mkdir()
        for part in range(12):
            frame[2000 * part :][:2000].to_parquet(f"folder/part.{part}.parquet", index=False)
    elif name.endswith("parquet"):
        frame.to_parquet(name, row_group_size=3000)
    else:
        zarr.save_group(name, X=data.X, y=data.y)
    done = command(f"input={name}", f"scheduler={cluster.scheduler_address}", "output=out.csv")
    assert done.status == 0, done.err
    assert accuracy(data.y, pd.read_csv("out.csv").cluster) > 0.99
    assert done.runs[0].data.metrics["accuracy"] > 0.99


def test_regions_with_missing_values_and_outliers_are_labelled_by_the_workers(workers):
    rng, y = np.random.default_rng(0), np.arange(9_000) % 4
    X = 20 + 9 * np.eye(4, 12)[y] + rng.normal(size=(len(y), 12))
    X[-40:] = rng.uniform(-40, 80, (40, 12))
    X[::100, 11] = np.nan
    with pytest.warns(ClusteringWarning, match="90 missing values"):
        model = KrTRR(4, outliers=True, random_state=0).fit(da.from_array(X, 1000))
    assert (model.labels_[-40:] == -1).all()
    assert accuracy(y[:-40], model.labels_[:-40]) > 0.99


def blobs(rng, y):
    return 6 * rng.normal(size=(5, 20))[y] + rng.normal(size=(len(y), 20))


def planes(rng, y):
    bases = np.linalg.qr(rng.normal(size=(5, 20, 2)))[0]
    clean = np.einsum("ijk,ik->ij", bases[y], rng.normal(size=(len(y), 2)))
    return clean / np.linalg.norm(clean, axis=1)[:, None] + rng.normal(0, 0.01, clean.shape)


@pytest.mark.parametrize(("draw", "n_clusters"), [(blobs, "auto"), (planes, 5)])
def test_a_cluster_that_the_sample_misses_is_found(workers, draw, n_clusters, monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(12_000) % 4
    y[rare := np.arange(0, len(y), 240)] = 4
    samples = []

    def without_the_rare(*arguments):
        samples.append(np.setdiff1d(sample_numbers(*arguments), rare))
        return samples[-1]

    monkeypatch.setattr(scale_out, "sample_numbers", without_the_rare)
    model = KrTRR(n_clusters, random_state=0).fit(da.from_array(draw(rng, y), 3000))
    assert samples
    np.testing.assert_array_equal(np.flatnonzero(model.labels_ == model.labels_[0]), rare)
    assert accuracy(y, model.labels_) > 0.999


def test_tails_and_scattered_outliers_cause_no_second_fit(workers, monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(12_000) % 3
    X = 30 * np.eye(3)[y] + rng.standard_t(5, size=(len(y), 3))
    X[:60] = rng.uniform(-200, 200, (60, 3))
    fits, fit = [], scale_out.cluster
    monkeypatch.setattr(scale_out, "cluster", lambda *given: fits.append(1) or fit(*given))
    labels = KrTRR(3, random_state=0).fit_predict(da.from_array(X, 3000))
    assert len(fits) == 1
    assert accuracy(y[60:], labels[60:]) > 0.999


def test_workers_write_parts_and_a_replay_has_the_same_chunks(cluster, command, data):
    zarr.save_group("points.zarr", X=data.X, y=data.y)
    done = command("input=points.zarr", f"scheduler={cluster.scheduler_address}", "output=parts/")
    assert done.runs[0].data.params["chunk_size"] == "300000"
    assert "new or empty folder" in command("input=points.zarr", "output=parts/").err
    parts = pd.concat(map(pd.read_csv, sorted(Path("parts").iterdir())), ignore_index=True)
    with dask.config.set({"array.chunk-size": "128MiB"}):
        command("--replay", done.artifact("config.yaml"), "output=again.csv")
    pd.testing.assert_frame_equal(parts, pd.read_csv("again.csv"))
