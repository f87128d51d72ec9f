from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from kronfw._config.composition import composed, hydra_session
from kronfw._config.overrides import as_typed
from kronfw._experiments.stored.plan import stored_sweep
from kronfw._jobs import fingerprint
from kronfw._jobs import trials as job_trials

TINY = """\
# @package _global_
defaults: [common/table, _self_]
trials: 2
experiment:
  title: Tiny
  heading: Points
  run: features=unit data.noise=0.1
  columns:
    100: {run: data.n_samples=100}
    150: {run: data.n_samples=150, sort: true}
  rows:
    Ours: {run: method=trr, paper: [100.01, 1], paper_seconds: [7, 8]}
    Peer: {peer: kmeans, trials: [1, 0]}
"""


@pytest.fixture
def tiny(command, tmp_path):
    """Run an experiment of the user's own."""
    (tmp_path / "mine" / "experiment").mkdir(parents=True)
    (tmp_path / "mine" / "experiment" / "tiny.yaml").write_text(TINY)
    return lambda *more: command("hydra.searchpath=[file://mine]", "experiment=tiny", *more)


def trials(done):
    return [run for run in done.runs if "data.digest" in run.data.tags]


def row(name, page="tiny"):
    lines = Path(f"results/{page}.md").read_text(encoding="utf-8").splitlines()
    return next(line for line in lines if name in line.split(" | ")[0]).strip("| ").split(" | ")[1:]


def test_the_page_sets_our_figures_beside_the_papers(tiny):
    done = tiny()
    assert done.status == 0
    ours = [run.data for run in trials(done) if run.info.run_name.startswith("tiny: Ours, 100")]
    assert [run.params["seed"] for run in ours] == ["100", "101"]
    values = [100 * run.metrics["accuracy"] for run in ours]
    short, ahead = row("**Ours")
    assert short.startswith(f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f} ▼")
    assert "▼" not in ahead
    assert row("| in the paper") == ["100.01 (7.0 s)", "1.00 (8.0 s)"]
    assert row("**Peer")[0].endswith("1 trial)")
    assert row("**Peer")[1] == "–"
    logged = {path.name for path in done.artifact("", 1).iterdir()}
    assert logged == {"config.yaml", "clusters.csv", "labels.csv"}


def test_it_resumes_where_it_stopped_unless_a_setting_has_changed(tiny):
    assert len(trials(tiny("experiment.quick=true", "experiment.only=Ours"))) == 1
    assert len(trials(tiny("trials=1", "experiment.only=Ours"))) == 2
    with Path("results/tiny.jsonl").open("a") as journal:
        journal.write('\n{"format": 1, "tri')
    rest = trials(tiny("experiment.only=Ours"))
    assert [run.data.params["seed"] for run in rest] == ["101", "101"]
    assert len(trials(tiny("experiment.only=Peer"))) == 1
    assert "±" in row("**Ours")[0]
    assert len(trials(tiny("experiment.only=Peer", "experiment.resume=false"))) == 1
    assert len(trials(tiny("experiment.only=Peer", "features.dimension=3"))) == 1


def test_it_runs_again_after_the_code_or_an_extra_has_changed(tiny, monkeypatch, tmp_path):
    def new_trials():
        return len(trials(tiny("experiment.quick=true", "experiment.only=Ours")))

    (source := tmp_path / "source.py").write_text("first = 1")
    monkeypatch.setattr(fingerprint, "_source_files", lambda config: {source})
    assert [new_trials(), new_trials()] == [1, 0]
    source.write_text("second = 2")
    assert [new_trials(), new_trials()] == [1, 0]
    source.touch()
    assert new_trials() == 0
    versions = fingerprint._library_versions()
    assert "joblib" in versions
    assert "polars" in versions  # of an extra
    monkeypatch.setattr(fingerprint, "_library_versions", lambda: versions | {"torch": "new"})
    assert new_trials() == 1


def test_a_sweep_may_name_an_experiment_but_a_file_may_not_go_with_one(tiny):
    done = tiny("-m", "experiment.quick=true", "experiment.only=Ours", "lam=0.1,1")
    assert [run.data.params["lam"] for run in trials(done)] == ["0.1", "1"]
    refused = tiny("output=labels.csv")
    assert (refused.status, refused.runs) == (2, [])
    assert "output= cannot go with experiment=" in refused.err


def test_its_table_is_written_as_a_sweeps_is_from_the_journal(tiny):
    tiny("trials=1")
    assert not tiny("trials=1", "table=t.md").runs
    header, _, ours, peer, *_ = Path("t.md").read_text(encoding="utf-8").splitlines()
    assert header.startswith("| Method | 100 | 150 | Mean | Mean rank | p |")
    assert row("**Ours")[1].split()[0] == ours.split(" | ")[2]
    assert peer.split(" | ")[2] == "no result"


def test_a_failed_cell_does_not_stop_the_others(tiny):
    done = tiny("experiment.quick=true", "lam=-1")
    assert done.status == 2
    assert row("**Ours", "tiny-quick") == ["no result"]
    assert row("**Peer", "tiny-quick") != ["no result"]


def test_rows_are_sorted_by_class_only_where_a_column_asks(tiny, monkeypatch):
    is_sorted, run_trial = [], job_trials.run_trial

    def spy(config, dataset, *rest):
        is_sorted.append(bool((np.diff(dataset.y) >= 0).all()))
        return run_trial(config, dataset, *rest)

    monkeypatch.setattr(job_trials, "run_trial", spy)
    tiny("trials=1", "experiment.only=Ours", "experiment.report=curve")
    assert is_sorted == [False, True]
    assert Path("results/tiny-data.n_samples.png").exists()
    assert Path("results/tiny-seconds.png").exists()


def test_a_regularizer_is_set_beside_the_controls(command):
    options = "regularizer=elastic_net", "regularizer.l1_ratio=0.5", "experiment.quick=true"
    done = command("experiment=regularizer", *options)
    assert done.status == 0
    page = Path("results/regularizer-quick.md").read_text(encoding="utf-8")
    for name in ("elastic_net", "none", "l1", "frobenius"):
        assert page.count(f"| **{name}** |") == 2
    assert all(run.data.metrics["optimality"] < 0.01 for run in trials(done))
    logged = {path.name for path in done.artifact("", len(done.runs) - 1).iterdir()}
    assert logged == {"regularizer-quick.md", "regularizer-quick.png"}


def test_hopkins_reports_the_mean_and_median_error_over_files(command, benchmark_data):
    done = command(
        "experiment=hopkins", f"experiment.folder={benchmark_data}", "experiment.quick=true"
    )
    errors = [100 - 100 * run.data.metrics["accuracy"] for run in trials(done)]
    assert len(errors) == 5
    (cell,) = row("**motion", "hopkins-quick")
    assert cell.startswith(f"mean {np.mean(errors):.2f}, median {np.median(errors):.2f}")


@pytest.mark.parametrize(
    "file", sorted((files("kronfw_conf") / "experiment").glob("*.yaml")), ids=lambda f: f.stem
)
def test_each_shipped_experiment_composes(file, tmp_path):
    (tmp_path / "a_truth.mat").touch()
    (tmp_path / "sets.csv").write_text("name\nfirst\n")
    overrides = [f"experiment={file.stem}", as_typed(f"experiment.folder={tmp_path}")]
    with hydra_session(overrides):
        config = composed(stored_sweep(composed(overrides), overrides).plans[-1].overrides)
    assert (config["experiment"]["name"], config["seed"]) == (file.stem, 100)
