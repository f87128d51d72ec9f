import re
from pathlib import Path

import numpy as np
import pandas as pd


def test_the_summary_and_the_run_name_the_view_the_trust_and_the_levels(command, embeddings):
    X = embeddings(np.arange(300) % 4)
    X[:6] = np.random.default_rng(1).normal(size=(6, 384))
    np.save("rows.npy", X)
    done = command(
        "input=rows.npy",
        "outliers=true",
        "levels=[2,8,999]",
        "trials=2",
        "output=out.csv",
        "plots=true",
    )
    table = pd.read_csv("out.csv")
    assert list(table) == ["cluster", "confidence", "cluster_2", "cluster_8"]
    assert list(table.nunique()[["cluster", "cluster_2", "cluster_8"]]) == [5, 3, 9]
    for text in (
        "learned: regions",
        "1. features: ",
        "6, labelled -1",
        "finds the same clusters",
        "all gave the same clusters",
    ):
        assert text in done.out
    assert "Left out a level" in done.err
    assert "could not be drawn" not in done.err
    assert done.runs[0].data.metrics["agreement"] == 1
    first = done.runs[1].data
    assert re.search(rf"^View +{first.params['fitted.view']}: ", done.out, re.MULTILINE)
    assert all(line in done.out for line in first.tags["steps"].splitlines())


def test_a_weak_result_comes_with_advice(command):
    np.save("noise.npy", np.random.default_rng(0).normal(size=(300, 20)))
    assert (
        "do not rely on these clusters. Try n_clusters=auto"
        in command("input=noise.npy", "n_clusters=4").out
    )
    assert "No structure was found" in command("input=noise.npy").out


def test_the_summary_gives_the_scores_of_the_views_that_competed(command, embeddings):
    np.save("rows.npy", embeddings(np.arange(300) % 4))
    assert "3 ways to represent the data" in command("input=rows.npy", "n_clusters=3").out


def test_an_older_config_says_that_the_labels_may_differ(command):
    done = command("--replay", Path(__file__).parents[1] / "stored" / "format-1" / "config.yaml")
    assert done.status == 0
    assert "labels may differ" in done.err


def test_the_suite_runs_any_folder_of_its_form(command, embeddings):
    y = np.arange(90) % 3
    for name in ("first", "second", "third"):
        np.savez(name, X=embeddings(y)[:, :60], y=y)
    Path("sets.csv").write_text("name,kind\nfirst,text\nsecond,text\nthird,photo\n")
    done = command(
        "experiment=suite",
        "experiment.folder=.",
        "trials=1",
        "experiment.only=[KrTRR,k-means,KrTRR with no count]",
    )
    assert done.status == 0, done.err
    page = Path("results/suite.md").read_text()
    assert "| text (2) | 100.0 | 100.0 |" in page
    assert "| All (3) | 100.0 | 100.0 |" in page
    assert "| KrTRR with no count: AMI | 100.0 |" in page
