"""Stores and processes that fail, and jobs that run at once."""

import multiprocessing
import os
import signal
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from kronfw._cli import main

QUICK = ("method=trr", "affinity=plain")  # a new process then has no kernels to load
FATAL_PLUGIN = """
import os, kronfw

class Fatal(kronfw.Regularizer):
    def value(self, C):
        os.kill(os.getpid(), 9)

    def prox(self, C, step):
        os.kill(os.getpid(), 9)

@kronfw.hookimpl
def kronfw_regularizers():
    return {"fatal": Fatal}
"""
EARLY_DEATH_PLUGIN = """
import os, pathlib
from kronfw._jobs import record

log_settings = record.log_settings

def die_once(*arguments, **keys):
    if not (mark := pathlib.Path(__file__).with_name("died")).exists():
        mark.touch()
        os.kill(os.getpid(), 9)
    log_settings(*arguments, **keys)

record.log_settings = die_once
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")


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
    processes.set_forkserver_preload(
        ["kronfw._runs.store", "kronfw._cli.running", "kronfw_plugins"]
    )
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


@pytest.fixture
def sweep_with_plugin(client, planes_file, tmp_path):
    """Sweep in a new process. Return it, and the runs that its link shows."""

    def sweep(plugin, keys):
        (tmp_path / "fatal.py").write_text(plugin)
        (package := tmp_path / "fatal-1.dist-info").mkdir()
        (package / "METADATA").write_text("Name: fatal\nVersion: 1\n")
        (package / "entry_points.txt").write_text("[kronfw]\nfatal = fatal\n")
        number = client.create_experiment(name := uuid.uuid4().hex)
        where = f"tracking.uri={client.tracking_uri}", f"tracking.experiment={name}"
        arguments = ["-m", *keys.split(), planes_file, *where, "plots=false", *QUICK]
        folders = filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")])
        done = subprocess.run(
            [sys.executable, "-m", "kronfw", *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(folders)},
            capture_output=True,
            text=True,
        )
        assert not client.search_runs([number], "status = 'RUNNING'")
        key = done.stdout.partition("viewStateShareKey=")[2].partition("&")[0]
        return done, client.search_runs([number], f"tags.sweep = '{key}'")

    return sweep


@posix
@pytest.mark.parametrize(
    ("name", "launcher"),
    [("joblib", "joblib hydra.launcher.n_jobs=2"), ("submitit", "submitit_local")],
)
def test_a_job_whose_worker_is_killed_fails_alone(sweep_with_plugin, name, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{name}_launcher")
    keys = f"hydra/launcher={launcher} regularizer=fatal,frobenius trials=2"
    done, runs = sweep_with_plugin(FATAL_PLUGIN, keys)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "Error in job 0: its process was killed" in done.stderr
    assert "1 of 2 jobs finished" in done.stdout
    statuses = sorted((run.data.params["regularizer"], run.info.status) for run in runs)
    assert statuses == [("fatal", "KILLED"), ("frobenius", "FINISHED")]


@posix
def test_a_run_that_is_killed_as_it_starts_gives_way_to_its_retry(sweep_with_plugin):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    keys = "hydra/launcher=joblib hydra.launcher.n_jobs=2 lam=1,2"
    done, runs = sweep_with_plugin(EARLY_DEATH_PLUGIN, keys)
    assert done.returncode == 0
    assert "A worker was killed" in done.stderr
    assert [run.info.status for run in runs] == ["FINISHED", "FINISHED"]


@posix
def test_ctrl_c_in_a_joblib_sweep_leaves_no_run_running(client, planes_file, tmp_path, wait_until):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    number = client.create_experiment("interrupted")
    keys = f"-m hydra/launcher=joblib hydra.launcher.n_jobs=2 k=2,3 trials=9999 {planes_file}"
    where = f"tracking.uri={client.tracking_uri}", "tracking.experiment=interrupted"
    process = subprocess.Popen(
        [sys.executable, "-m", "kronfw", *keys.split(), *where, "plots=false", *QUICK],
        cwd=tmp_path,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: len(client.search_runs([number])) > 2)
    finally:
        os.killpg(process.pid, signal.SIGINT)
    assert process.wait(120) == 130
    statuses = {run.info.status for run in client.search_runs([number])}
    assert "KILLED" in statuses
    assert "RUNNING" not in statuses


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the limit enforced")
def test_a_limit_on_addresses_is_met_with_a_refusal(tmp_path):
    line = f"ulimit -v 4000000; {sys.executable} -m kronfw method=bdr data.n_samples=10000 n_jobs=1"
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")  # each has a stack
    done = subprocess.run(
        ["bash", "-c", line], cwd=tmp_path, env=os.environ | threads, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "would need 6.4 GB" in done.stderr
