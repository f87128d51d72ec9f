"""Which store a command gets, and that a fault leaves it as it was."""

import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from mlflow import environment_variables
from sqlalchemy import make_url

from kronfw._runs.uris import full_uri, sqlite_file, store_paths


@pytest.mark.parametrize("uri", ["./mlruns", "runs/"])
def test_a_plain_path_in_the_environment_is_mlflows_folder(uri, command, planes_file, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    if hasattr(environment_variables, "MLFLOW_ALLOW_FILE_STORE"):  # MLflow 3.10 refuses no folder
        monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "false")
        done = command(planes_file)
        assert done.status == 2
        assert "MLFLOW_ALLOW_FILE_STORE=true" in done.err
        assert not Path(uri).exists()
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    assert command(planes_file).status == 0
    assert list(Path(uri).glob("*/*/metrics/accuracy"))


def test_a_database_in_the_environment_needs_no_scheme(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", str(tmp_path / "runs.db"))
    assert store_paths(None) == store_paths(f"sqlite:///{tmp_path}/runs.db")


@pytest.mark.parametrize("name", ["a%20b #?.db", "é+1@c:d.db"])
def test_sqlalchemy_opens_the_file_that_was_named(name, tmp_path):
    uri = full_uri(str(tmp_path / name))
    assert Path(make_url(uri).database) == sqlite_file(uri) == tmp_path / name
    assert full_uri(f"{uri}?timeout=9") == f"{uri}?timeout=9"


def test_a_store_cannot_take_the_name_of_its_artifacts(command, planes_file):
    done = command(planes_file, "tracking.uri=mlruns")
    assert done.status == 2
    assert "no file may have that name" in done.err
    assert not list(Path().glob("mlruns*"))


def test_a_finished_run_is_not_spoilt_by_resuming_it(command, planes_file, client, monkeypatch):
    [run] = command(planes_file).runs
    monkeypatch.setenv("MLFLOW_RUN_ID", run.info.run_id)
    done = command(planes_file, "seed=1")
    assert done.status == 2
    assert "seed=0, not 1" in done.err
    assert client.get_run(run.info.run_id).to_dictionary() == run.to_dictionary()

    Path("planes.npz").unlink()
    assert command(planes_file).status == 2
    assert client.get_run(run.info.run_id).info.status == "FINISHED"


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files with setrlimit")
def test_a_store_that_cannot_be_made_whole_does_not_appear(client, tmp_path):
    from kronfw._runs.store import Store

    script = """
import resource, sys
from kronfw._runs.store import Store
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
Store().open(sys.argv[1], "full", None, None)
"""
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    done = subprocess.run([sys.executable, "-c", script, uri], capture_output=True, cwd=tmp_path)
    assert b"OperationalError" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {"mlflow.db.lock"}
    assert Store().open(uri, "room", None, None)[0] == "1"


def test_a_first_parallel_sweep_on_a_new_postgresql_database_loses_no_job(command, planes_file):
    if not (server := os.environ.get("KRONFW_POSTGRESQL")):
        pytest.skip("needs a server; set KRONFW_POSTGRESQL to postgresql+DRIVER://USER@HOST:PORT")
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    import sqlalchemy

    name = f"kronfw_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(f"{server}/postgres", isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            launcher = "hydra/launcher=joblib", "hydra.launcher.n_jobs=3"
            uri = f"tracking.uri={server}/{name}"
            done = command("-m", planes_file, "seed=0,1,2", uri, *launcher)
        finally:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    assert done.status == 0, done.err
    assert "3 of 3 jobs finished" in done.out
