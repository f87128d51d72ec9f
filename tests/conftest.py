import importlib
import os
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from hypothesis import settings
from scipy import sparse

from kronfw._cli import main

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def benchmark_data():
    """The folder of public data sets, which are too large to ship."""
    beside_the_checkout = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KRONFW_DATA", beside_the_checkout))
    if not folder.is_dir():
        pytest.skip("needs the benchmark data; set KRONFW_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def measures():
    """The measures of benchmarks/subspaces.py, which is not installed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[1])
        return importlib.import_module("benchmarks.subspaces")


@pytest.fixture(scope="session")
def subspaces():
    """Make shuffled points on random subspaces, and their labels."""

    def make(sizes=(30, 30, 30), dimension=2, ambient=10, noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        bases = [np.linalg.qr(rng.normal(size=(ambient, dimension)))[0] for _ in sizes]
        X = np.vstack(
            [rng.normal(size=(n, dimension)) @ U.T for n, U in zip(sizes, bases, strict=True)]
        )
        X += noise * rng.normal(size=X.shape)
        order = rng.permutation(len(X))
        return X[order], np.repeat(np.arange(len(sizes)), sizes)[order]

    return make


@pytest.fixture
def planes(subspaces):
    """Three planes in ten dimensions, with 30 points on each."""
    return subspaces()


@dataclass
class Finished:
    """What a command left: its status, its texts, and its runs from the oldest on."""

    status: int
    out: str
    err: str
    runs: list[Any]

    def artifact(self, name, run=0):
        return Path(self.runs[run].info.artifact_uri.removeprefix("file://"), name)


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """One store for all, as making one takes seconds. With MLflow loaded, `main` calls it here."""
    from kronfw._runs.store import mlflow

    return mlflow.MlflowClient(f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db")


@pytest.fixture
def command(client, tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder and a new MLflow experiment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)

    def run(*arguments):
        name = uuid.uuid4().hex
        try:
            status = main([f"tracking.experiment={name}", "plots=false", *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
        experiment = client.get_experiment_by_name(name)
        runs = client.search_runs([experiment.experiment_id]) if experiment else []
        return Finished(status, *capsys.readouterr(), runs[::-1])

    return run


@pytest.fixture
def planes_file(planes, tmp_path):
    """The override that reads the three planes, with their true labels."""
    np.savez(tmp_path / "planes.npz", X=planes[0], y=planes[1])
    return "input=planes.npz"


@pytest.fixture(scope="session")
def embeddings():
    """Make rows of 384 columns for these classes, round a large common offset."""

    def make(y, seed=0):
        rng = np.random.default_rng(seed)
        offset, centres = rng.normal(size=384), rng.normal(size=(y.max() + 1, 384))
        return offset + 0.7 * centres[y] + 0.7 * rng.normal(size=(len(y), 384))

    return make


@pytest.fixture(scope="session")
def texts():
    """Sixty short texts on three topics, and their topics."""
    topics = [
        "rain wind snow cloud frost",
        "goal match team coach league",
        "loan bank card fee cash",
    ]
    rng, y = np.random.default_rng(0), np.arange(60) % 3
    words = [rng.choice(topics[topic].split(), 3, replace=False) for topic in y]
    return [f"About the {a}, the {b} and the {c}" for a, b, c in words], y


@pytest.fixture
def communities():
    """Make a graph of dense groups with weak links between them, and each node's group."""

    def make(sizes, across=0.02):
        rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
        chances = np.where(groups[:, None] == groups, 0.5, across)
        W = np.triu(rng.random(chances.shape) < chances, 1) * rng.uniform(0.5, 1, chances.shape)
        return sparse.csr_array(W + W.T, dtype=np.float32), groups.astype(np.int32)

    return make
