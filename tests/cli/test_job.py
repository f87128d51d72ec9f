import io
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import kronfw
from kronfw._jobs.progress import progress
from kronfw.metrics import clustering_accuracy as accuracy


def test_a_run_prints_a_summary_and_records_itself(command, planes, planes_file):
    done = command(planes_file, "k=3", "seed=4", "output=labels.csv", "plots=true")
    assert done.status == 0
    (run,) = done.runs
    labels = pd.read_csv("labels.csv")["cluster"]
    assert np.array_equal(labels, kronfw.KrTRR(3, k=3, random_state=4).fit(planes[0]).labels_)
    assert done.artifact("labels.csv").read_bytes() == Path("labels.csv").read_bytes()
    assert sorted(path.name for path in Path().iterdir()) == ["labels.csv", "planes.npz"]

    assert (run.info.status, run.info.run_name) == ("FINISHED", "krtrr k=3 seed=4 planes")
    assert run.data.metrics["accuracy"] == accuracy(planes[1], labels)
    assert {"nmi", "ari", "seconds", "seconds_solve", "peak_memory_mb"} <= run.data.metrics.keys()
    assert run.data.params.items() >= {"method": "krtrr", "k": "3", "solver": "alternating"}.items()
    assert run.data.tags["plugin.solver"] == f"kronfw {metadata.version('kronfw')}"
    assert run.data.tags["version.numpy"] == np.__version__
    assert run.data.tags["data.digest"] == run.inputs.dataset_inputs[0].dataset.digest
    assert yaml.safe_load(done.artifact("config.yaml").read_text())["format"] == 5
    pictures = {path.stem for path in done.artifact("").glob("*.png")}
    assert pictures == {
        "affinity",
        "eigenvalues",
        "embedding",
        "confusion",
        "coefficients",
        "factors",
        "convergence",
    }
    for text in (
        "90 × 10",
        "Factors",
        "Accuracy",
        "NMI",
        "dimension",
        "mlflow ui",
        run.info.run_id,
    ):
        assert text in done.out


def test_without_labels_the_count_is_found(command, planes_file):
    done = command(planes_file, "labels=none")
    assert "3, found from the data" in done.out
    assert "accuracy" not in done.runs[0].data.metrics
    assert not list(done.artifact("").glob("*.png"))


def test_trials_are_children_on_redrawn_data_under_their_mean_and_spread(command):
    parent, *children = command("data.n_samples=200", "refine=false", "trials=3", "seed=5").runs
    assert [child.data.params["seed"] for child in children] == ["5", "6", "7"]
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    assert len({child.data.tags["data.digest"] for child in children}) == 3
    values = [child.data.metrics["nmi"] for child in children]
    assert parent.data.metrics["nmi"] == pytest.approx(np.mean(values))
    assert parent.data.metrics["nmi_std"] == pytest.approx(np.std(values, ddof=1))


def test_the_objective_is_logged_per_sweep_and_a_warning_is_one_line(command, client, planes_file):
    done = command(planes_file, "k=2", "solver.order=given")
    history = client.get_metric_history(done.runs[0].info.run_id, "objective")
    assert history
    assert sorted(point.step for point in history) == list(range(1, len(history) + 1))
    assert "order" in done.runs[0].data.tags["warnings"]
    assert all(line.startswith("Warning: ") for line in done.err.splitlines())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("k=abc", "k must be"),
        ("trials=0", "trials=0"),
        ("plots=maybe", "true or false"),
        ("method=nope", "Unknown method 'nope'. Choose from:"),
        ("solver.nope=1", "no key solver.nope"),
        ("k=2,3", "Add -m"),
        ("k=(", "Cannot read k=("),
        ("points.csv", "Expected key=value"),
        ("--nope", "See --help"),
        ("input=missing.csv", "no such file"),
        ("input=a.csv data=digits", "not both"),
        ("labels=y", "input="),
        ("output=nowhere/labels.csv", "no folder"),
        ("input=planes.npz output=planes.npz", "replace the input"),
        ("output=same save_model=./same", "the same file"),
        ("--replay planes.npz", "not the config.yaml"),
        ("experiment=pie", "experiment.folder="),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(command, planes_file, arguments, message):
    done = command(*arguments.split())
    assert done.status == 2
    (line,) = done.err.splitlines()
    assert message in line


def test_a_sweep_outlives_a_bad_job_and_numbers_its_outputs(command, planes_file):
    done = command(planes_file, "lam=0.1,-1,0.2", "-m", "k=2", "output=out.csv")
    assert done.status == 2
    assert "2 of 3 jobs finished" in done.out
    assert [run.info.status for run in done.runs] == ["FINISHED", "FAILED", "FINISHED"]
    assert "lam must be" in done.runs[1].data.tags["error"]
    assert done.runs[2].info.run_name == "krtrr k=2 lam=0.2 planes"
    assert len({run.data.tags["sweep"] for run in done.runs}) == 1
    assert sorted(path.name for path in Path().glob("*.csv")) == ["out-0.csv", "out-2.csv"]


def test_a_logged_config_replays_to_the_same_labels_from_any_folder(
    command, subspaces, monkeypatch
):
    X, y = subspaces(noise=0.5)  # noisy enough for every setting to matter
    np.savez("a, [b] ${é}.npz", X=X, y=y)
    settings = "seed=9", "lam=1e-5", "features=unit", "features.dimension=4", "refine=false"
    first = command("input=a, [b] ${é}.npz", "output=first.csv", *settings)
    labels = Path("first.csv").read_text()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    again = command("--replay", first.artifact("config.yaml"))
    assert again.artifact("labels.csv").read_text() == labels
    assert again.runs[0].data.params == first.runs[0].data.params
    assert not list(Path().iterdir())
    changed = command("--replay", first.artifact("config.yaml"), "features=none")
    assert changed.artifact("labels.csv").read_text() != labels


def test_a_model_is_saved_logged_and_applied(command, client, planes, planes_file, monkeypatch):
    import mlflow

    fitted = command(planes_file, "save_model=model.npz", "log_model=true")
    expected = kronfw.load_model("model.npz").predict(planes[0][:7])
    np.save("new.npy", planes[0][:7])
    assert command("load_model=model.npz", "input=new.npy", "output=new.csv").status == 0
    assert np.array_equal(pd.read_csv("new.csv")["cluster"], expected)
    assert "takes 10 features, and the data has 9" in command("load_model=model.npz").err

    logged = mlflow.pyfunc.load_model(f"runs:/{fitted.runs[0].info.run_id}/model")
    assert np.array_equal(logged.predict(planes[0][:7]), expected)
    assert not list(fitted.artifact("").parents[1].rglob("*.pkl"))


def test_a_terminal_shows_the_stage(planes, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress("[planes]"):
        model = kronfw.KrTRR(3).fit(planes[0])
    assert any(f"[planes]: {stage}" in terminal.getvalue() for stage in model.timings_)
