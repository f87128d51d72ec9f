"""What ends a sweep, what tells its runs apart, and MLflow's own variables."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from kronfw._runs.memory import PeakMemory


def table_of(out):
    lines = out.rpartition("jobs finished")[0].split("\n\n")[-2].splitlines()
    return [re.split(r"\s{2,}", line.strip()) for line in lines]


def test_a_sweep_ends_with_a_ranked_table_and_one_link(command, planes_file, client):
    done = command("-m", planes_file, "n_clusters=2,3,0")
    header, *rows = table_of(done.out)
    assert header[:2] == ["n_clusters", "accuracy"]
    assert [row[:2] for row in rows] == [["3", "100.00%"], ["2", "66.67%"], ["0", "failed"]]
    [key] = re.findall(r"http\S+viewStateShareKey=([\w-]+)", done.out)
    experiment = client.get_experiment(done.runs[0].info.experiment_id)
    view = json.loads(experiment.tags[f"mlflow.sharedViewState.{key}"])
    assert {"params.`n_clusters`", "metrics.`accuracy`"} < {*view["selectedColumns"]}
    assert len(client.search_runs([experiment.experiment_id], view["searchFilter"])) == 3


def test_without_labels_a_sweep_is_ranked_by_stability(command, planes_file):
    done = command("-m", planes_file, "labels=none", "n_clusters=7,3")
    header, *rows = table_of(done.out)
    assert (header[1], [row[0] for row in rows]) == ("stability", ["3", "7"])
    assert f"agree to {rows[0][header.index('agreement')]} " in done.out


def test_a_sweep_over_variables_reads_each(command, planes):
    np.savez("both.npz", X=planes[0], counts=planes[0][:, :6], y=planes[1])
    done = command("-m", "input=both.npz", "read.variable=X,counts")
    assert [run.data.params["n_features"] for run in done.runs] == ["10", "6"]


def test_trials_that_cannot_differ_are_said_to(command, planes_file):
    keys = planes_file, "trials=2", "solver=exact", "features=unit", "refine=false"
    assert "the seed makes no difference" in command(*keys).out
    assert "† The trials do not differ" in command("-m", *keys).out


def test_runs_that_differ_have_different_names(command, planes_file):
    names = [command(planes_file, key).runs[0].info.run_name for key in ("lam=0.5", "seed=2")]
    assert names == ["krtrr lam=0.5 planes", "krtrr seed=2 planes"]
    runs = command("-m", planes_file, "tracking.name=mine", "k=2,3").runs
    assert [run.info.run_name for run in runs] == ["mine k=2", "mine k=3"]


def test_memory_that_earlier_work_holds_is_not_counted():
    held = np.ones(30_000_000)
    with PeakMemory() as peak:
        own = np.ones(10_000_000)
    assert 0.9 * own.nbytes < peak.growth * 1e6 < held.nbytes


def test_a_password_is_written_and_printed_nowhere(command, planes_file):
    uri = "tracking.uri=postgresql+nodriver://me:hunter2@127.0.0.1/runs"
    done, shown = command("-m", planes_file, "k=2,3", uri), command(uri, "--cfg", "job")
    files = [path.read_text() for path in Path().rglob("*.yaml")]
    assert files
    assert "me:***@" in done.err
    assert "hunter2" not in "".join([done.out, done.err, shown.out, *files])


@pytest.mark.parametrize("variable", ["MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID"])
def test_the_environment_may_name_the_experiment(
    command, planes_file, client, monkeypatch, variable
):
    number = client.create_experiment(variable)
    monkeypatch.setenv(variable, number if variable.endswith("ID") else variable)
    command(planes_file, "tracking.experiment=null")
    assert len(client.search_runs([number])) == 1


def test_a_run_in_the_environment_is_resumed_or_becomes_the_parent(
    command, planes_file, client, monkeypatch
):
    number = client.create_experiment("resumed")
    monkeypatch.setenv("MLFLOW_RUN_ID", given := client.create_run(number).info.run_id)
    command(planes_file)
    assert client.get_run(given).data.metrics["accuracy"] == 1
    command("-m", planes_file, "k=2,3")
    assert len(client.search_runs([number], f"tags.mlflow.parentRunId = '{given}'")) == 2
