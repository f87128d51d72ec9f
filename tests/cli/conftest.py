import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from kronfw._cli import main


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
