from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize("key", ["output", "save_model"])
def test_a_sweep_that_would_overwrite_another_jobs_input_never_starts(command, planes, key):
    parts = [Path("part-1.csv"), Path("part-2.csv")]
    for part in parts:
        np.savetxt(part, planes[0], delimiter=",")
    before = parts[0].read_bytes()
    done = command("-m", "input=part-1.csv,part-2.csv", f"{key}=part.csv")
    assert (done.status, done.runs) == (2, [])
    assert "would replace the input part-1.csv" in done.err
    assert sorted(Path().iterdir()) == parts
    assert parts[0].read_bytes() == before


@pytest.mark.parametrize(
    "arguments",
    [
        ["output=mlflow.db"],
        ["save_model=./mlflow.db-wal"],
        ["output=mlruns/labels.csv"],
        ["-m", "seed=0,1", "output=runs.db", "tracking.uri=runs-1.db"],
    ],
)
def test_no_output_may_belong_to_the_store_even_before_it_exists(command, monkeypatch, arguments):
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    done = command(*arguments)
    assert done.status == 2
    assert "belongs to the tracking store" in done.err
    assert not list(Path().iterdir())


def test_another_store_is_not_overwritten(command, client):
    store = client.tracking_uri.removeprefix("sqlite:///")
    done = command(f"output={store}", "tracking.uri=other.db")
    assert "would replace a database" in done.err


def test_a_replay_does_not_overwrite_its_config(command):
    Path("config.yaml").write_text("format: 1\nseed: 3\n")
    done = command("--replay", "config.yaml", "output=config.yaml")
    assert "would replace the input config.yaml" in done.err
