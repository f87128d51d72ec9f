"""Stores and processes that fail, and jobs that run at once."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from kronfw import SubspaceClustering
from kronfw._cli import main

QUICK = ("method=trr", "affinity=plain")  # a new process then has no kernels to load
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")


@pytest.fixture
def during_the_fit(monkeypatch):
    def install(action):
        fit = SubspaceClustering.fit
        monkeypatch.setattr(SubspaceClustering, "fit", lambda *both: (action(), fit(*both))[1])

    return install


@pytest.fixture
def server(client, tmp_path):
    """A real MLflow server on the shared store: its address, and a function that kills it."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--host 127.0.0.1 --port {port} --workers 1 --backend-store-uri".split()
    process = psutil.Popen(
        [sys.executable, "-m", "mlflow", "server", *options, client.tracking_uri],
        cwd=tmp_path,
        env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )

    def kill():
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        process.wait()

    def answers():
        with suppress(OSError), urllib.request.urlopen(f"{uri}/health", timeout=5):
            return True

    uri = f"http://127.0.0.1:{port}"
    try:
        wait_until(answers)
        yield uri, kill
    finally:
        kill()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_a_server_gets_the_run_and_its_death_loses_no_labels(
    command, server, planes_file, during_the_fit, tmp_path
):
    uri, kill = server
    done = command(planes_file, f"tracking.uri={uri}")
    assert [run.info.status for run in done.runs] == ["FINISHED"]
    assert f"{uri}/#/experiments/" in done.out
    assert len(pd.read_csv(next(tmp_path.glob("mlartifacts/**/labels.csv")))) == 90

    during_the_fit(kill)
    done = command(planes_file, f"tracking.uri={uri}")
    assert done.status == 0
    assert done.err.count("Tracking failed") == 1
    (rescued,) = Path().glob("labels-*.csv")
    assert len(pd.read_csv(rescued)) == 90
    assert rescued.name in done.out


def test_a_server_that_is_down_or_silent_stops_the_run_before_the_fit(
    command, during_the_fit, monkeypatch
):
    monkeypatch.setattr("kronfw._runs.store._SECONDS_TO_ANSWER", 0.1)
    during_the_fit(pytest.fail)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        override = f"tracking.uri=http://me:secret@127.0.0.1:{silent.getsockname()[1]}"
        unanswered = command(override)
    for done in (unanswered, command(override)):
        assert done.status == 2
        assert "does not answer" in done.err
        assert "secret" not in done.err


def test_a_deleted_experiment_is_refused(command, client):
    client.delete_experiment(client.create_experiment("gone"))
    assert "'gone' is deleted" in command("tracking.experiment=gone").err


def test_a_bug_marks_the_trial_and_its_parent_failed(command, planes_file, during_the_fit):
    during_the_fit(lambda: 1 / 0)
    done = command(planes_file, "trials=2")
    assert done.status == 1
    assert "Traceback" in done.err
    assert [run.info.status for run in done.runs] == ["FAILED", "FAILED"]
    assert all("ZeroDivisionError" in run.data.tags["error"] for run in done.runs)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_marks_the_run_killed_and_stops_the_sweep(
    command, planes_file, during_the_fit, number
):
    # A process that was started in the background inherits a deaf ear for SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    during_the_fit(lambda: signal.raise_signal(number))
    done = command("-m", planes_file, "k=2,3", "output=labels.csv")
    signal.signal(signal.SIGINT, before)
    assert done.status == 128 + number
    assert [run.info.status for run in done.runs] == ["KILLED"]
    assert not list(Path().glob("*.csv"))


@posix
def test_a_run_whose_process_dies_without_warning_is_marked_killed(client):
    script = """
import os, sys
from kronfw._runs.tracker import Tracker
with Tracker(sys.argv[1], "sudden").run("doomed", {}) as run:
    print(run.id, "mlflow" in sys.modules, flush=True)
    os.kill(os.getpid(), 9)
"""
    # The sidecar shares standard error, so this also waits for it to go.
    done = subprocess.run([sys.executable, "-c", script, client.tracking_uri], capture_output=True)
    run_id, loaded = done.stdout.decode().split()
    assert loaded == "False"
    assert client.get_run(run_id).info.status == "KILLED"


@posix
def test_eight_runs_at_once_on_a_fresh_store_are_all_recorded(client, planes_file, tmp_path):
    uri = f"sqlite:///{tmp_path}/fresh.db"
    common = [f"input={tmp_path}/planes.npz", f"tracking.uri={uri}", "plots=false", *QUICK]
    processes = multiprocessing.get_context("forkserver")  # which pays for the imports only once
    processes.set_forkserver_preload(["kronfw._runs.store", "kronfw._cli.job", "kronfw_plugins"])
    with processes.Pool(8) as pool:
        assert pool.map(main, [[*common, f"seed={seed}"] for seed in range(8)], 1) == [0] * 8
    runs = type(client)(uri).search_runs(["1"], "status = 'FINISHED'")
    assert sorted(int(run.data.params["seed"]) for run in runs) == list(range(8))


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_runs_jobs_in_other_processes_into_one_store(command, planes_file, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    arguments = ["hydra.launcher.n_jobs=2"] if launcher == "joblib" else []
    done = command("-m", f"hydra/launcher={launcher}", *arguments, planes_file, *QUICK, "lam=1,0")
    assert "1 of 2 jobs finished" in done.out
    statuses = {run.data.params["lam"]: run.info.status for run in done.runs}
    assert statuses == {"1": "FINISHED", "0": "FAILED"}
