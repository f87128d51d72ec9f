"""Sweeps over several data sets, from the command to the table."""

import json
import os
import re
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kronfw._config.overrides import split_set_options
from kronfw._experiments.sweeps import study
from kronfw._experiments.sweeps.plan import plan_sweep

QUICK = ("method=trr", "refine=false", "view=plain")


@pytest.fixture
def two_sets(subspaces, tmp_path):
    for seed, name in enumerate(["first", "second"]):
        X, y = subspaces((15, 15, 15), noise=0.2, seed=seed)
        np.savez(tmp_path / f"{name}.npz", X=X, y=y)
    return "-m", "input=first.npz,second.npz", *QUICK


def linked_runs(done, client):
    [key] = re.findall(r"viewStateShareKey=([\w-]+)", done.out)
    experiment = client.get_experiment(done.runs[0].info.experiment_id)
    view = json.loads(experiment.tags[f"mlflow.sharedViewState.{key}"])
    return client.search_runs([experiment.experiment_id], view["searchFilter"]), view


def test_it_ends_in_a_table_by_set_and_a_link_with_one_run_a_job(command, client, two_sets):
    done = command(*two_sets, "affinity=plain,topq", "trials=2", "table=t.csv")
    assert done.status == 0
    assert len(done.out.splitlines()) < 20
    assert "4/4 jobs" in done.err
    runs, view = linked_runs(done, client)
    names = {run.info.run_name for run in runs}
    assert (len(runs), len(done.runs)) == (4, 12)
    assert names == {"plain first", "plain second", "topq first", "topq second"}
    columns = {"params.`set`", "params.`affinity`", "metrics.`accuracy`", "metrics.`accuracy_std`"}
    assert set(view["selectedColumns"]) == columns
    table = pd.read_csv("t.csv", index_col="affinity")
    for data in (run.data for run in runs):
        row, name = table.loc[data.params["affinity"]], data.params["set"]
        assert row[name] == pytest.approx(100 * data.metrics["accuracy"], abs=0.006)
        assert row[f"{name} sd"] == pytest.approx(100 * data.metrics["accuracy_std"], abs=0.006)


def test_a_grid_of_lam_gains_the_automatic_one_and_a_curve(command, two_sets):
    done = command(*two_sets, "lam=0.01,100", "table=t.csv")
    scores = {run.info.run_name: 100 * run.data.metrics["accuracy"] for run in done.runs}
    automatic, best = pd.read_csv("t.csv")["first"]
    assert automatic == pytest.approx(scores["lam=auto first"], abs=0.006)
    assert best == pytest.approx(max(v for k, v in scores.items() if "first" in k), abs=0.006)
    assert "chosen with the true labels" in done.out
    assert Path("t-lam.png").stat().st_size


def test_the_table_and_the_jobs_run_give_the_lam_that_a_scale_came_to(command, two_sets):
    done = command(*two_sets, "lam_scale=1,10", "trials=2", "table=t.csv")
    logged = {run.info.run_name: run.data.metrics["lam"] for run in done.runs}
    assert logged["λ×10 first"] == pytest.approx(10 * logged["λ×1 first"])
    assert pd.read_csv("t.csv")["first λ"][0] == pytest.approx(logged["λ×1 first"])
    assert f"λ={logged['λ×1 first']:.3g}" in done.out


def test_any_numeric_key_gets_a_curve(command, monkeypatch):
    drawn, draw = [], study.draw_curves
    monkeypatch.setattr(study, "draw_curves", lambda *a: (drawn.append(a[1]), draw(*a)))
    command("-m", *QUICK, "data.n_samples=100", "data.noise=0,0.1,0.2", "table=t.md")
    [points] = drawn
    assert [(p.setting, p.data, p.position) for p in points] == [
        (("trr",), "", noise) for noise in ("0", "0.1", "0.2")
    ]
    assert Path("t-data.noise.png").stat().st_size


def test_seconds_are_the_methods_own(command, two_sets):
    done = command("-m", "input=first.npz", "protocol=paper", "method=ssc", "table=t.csv")
    metrics = done.runs[0].data.metrics
    assert pd.read_csv("t.csv")["Seconds"][0] == round(metrics["method_seconds"], 2)
    assert metrics["method_seconds"] <= metrics["seconds"] - metrics["seconds_evidence"]


def test_a_resumed_job_keeps_its_warning_and_its_mark(command, two_sets):
    keys = *two_sets, "regularizer=l1_nuclear", "solver.max_iter=5"
    for done in (command(*keys), command(*keys)):
        assert "ran out of steps before it met its tolerance, so C" in done.err
        assert done.out.count("‡") == 3
    assert "2 of 2 trials came from" in done.out


def test_the_table_says_where_methods_bring_settings_of_their_own(command, two_sets):
    def notes(*keys):
        return " ".join(command("-m", "input=first.npz", "table=t.md", *keys).out.split())

    paper = "protocol=paper"
    assert "affinity=topq, where protocol=paper has plain" in notes(paper, "regularizer=l1,nuclear")
    assert "affinity=topq (trr), affinity=plain (lrr)" in notes(paper, "method=trr,lrr")
    assert "own settings" not in notes(paper, "method=trr,lrr", "affinity=plain")


def test_it_resumes_until_the_data_changes(command, client, two_sets, during_the_fit):
    fits = []

    def count_and_stop_once():
        fits.append(1)
        if len(fits) == 4:
            signal.raise_signal(signal.SIGTERM)

    def new_fits(*more):
        before, done = len(fits), command(*two_sets, "trials=2", "table=t.csv", *more)
        return len(fits) - before, done

    during_the_fit(count_and_stop_once)
    assert new_fits()[1].status == 128 + signal.SIGTERM
    n, done = new_fits()
    assert (n, done.status) == (1, 0)
    assert "3 of 4 trials came from" in done.out
    assert [run.data.metrics["accuracy"] > 0 for run in linked_runs(done, client)[0]] == [True] * 2
    resumed = pd.read_csv("t.csv").drop(columns="Seconds")
    assert new_fits("experiment.resume=false")[0] == 4
    assert pd.read_csv("t.csv").drop(columns="Seconds").equals(resumed)
    os.utime("first.npz", (0, 0))
    assert new_fits()[0] == 2
    n, done = new_fits("output=labels.csv")
    assert (n, "Files of second: labels-1.csv" in done.out) == (2, True)
    assert len(pd.read_csv("labels-1.csv")) == 45


def test_a_failed_set_leaves_the_others_and_swept_seeds_are_trials(command, two_sets):
    done = command(*two_sets, "sets.second=n_clusters=0", "seed=1,2", "table=t.csv")
    assert done.status == 2
    assert "(seed=1 second)" in done.err
    [row] = pd.read_csv("t.csv").to_dict("records")
    assert (row["method"], row["first trials"], row["second note"]) == ("trr", 2, "no result")


def test_without_labels_the_sets_are_compared_by_stability(command, two_sets):
    done = command(*two_sets, "labels=none", "n_clusters=3")
    assert "Stability in %" in done.out


def plans(*arguments):
    sweep = plan_sweep(*split_set_options(arguments))
    return {sweep.name(plan): plan.overrides for plan in sweep.plans}


def test_a_set_has_its_own_keys_and_may_be_of_another_kind():
    own = "sets.b=k=3 labels='the class'", "sets.Digits=data=digits"
    assert plans("input=x/a.csv,b.csv.gz", "k=2", *own) == {
        "a": ["input=x/a.csv", "k=2"],
        "b": ["input=b.csv.gz", "k=3", "labels='the class'"],
        "Digits": ["k=2", "data=digits"],
    }


def test_a_set_with_only_a_path_is_of_the_shared_kind():
    found = plans("data=file", "data.path=a.npz", "sets.B=data.path=b.npz")
    assert found == {"a": ["data=file", "data.path=a.npz"], "B": ["data=file", "data.path='b.npz'"]}


def test_sets_are_told_apart():
    assert [*plans("input=x/a.csv,y/a.csv")] == ["x/a.csv", "y/a.csv"]
    assert [*plans("data.noise=0,0.1", "k=2")] == ["noise=0", "noise=0.1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table=t.md", "Add -m"),
        ("sets.a=data=digits", "Add -m"),
        ("-m lam=interval(0,1)", "List its values"),
        ("-m k=2,3 table=t.xlsx", ".md, .csv or .tex"),
        ("-m k=2,3 table=nowhere/t.md", "no folder"),
        ("-m input=a.csv,b.csv table=b.csv", "replace the input"),
        ("-m sets.a=input=a.csv table=a.csv", "replace the input"),
        ("-m k=2,3 output=t.csv table=t-1.csv", "a job writes too"),
        ("-m input=a.csv,b.csv sets.c=k=2", "none of the sets a, b"),
        ("-m input=a.csv,b.csv k=2,3 sets.a=k=2", "which is swept"),
        ("-m input=a.csv,b.csv sets.a=digits", "Expected sets.NAME="),
        ("-m input=a.csv,b.csv sets.b=nope=1", "no key nope"),
        ("-m seed=0,1 regularizer=elastic_net,l1 regularizer.l1_ratio=0.5", "no key regularizer."),
    ],
)
def test_a_mistake_is_refused_before_any_work(command, arguments, message):
    done = command(*arguments.split())
    assert (done.status, done.runs) == (2, [])
    assert message in done.err
