"""An output replaces only what the user named for it, or what kronfw wrote."""

from pathlib import Path

import pandas as pd
import pytest

import kronfw
from kronfw._jobs import trials

MINE = "my own work"


@pytest.mark.parametrize(
    "key", ["report=thesis.docx", "save_model=notes.txt", "output=plan.md", "output=notes"]
)
def test_a_file_of_another_format_is_not_replaced(command, planes_file, key):
    (file := Path(key.partition("=")[2])).write_text(MINE)
    assert command(planes_file, key).status == 2
    assert file.read_text() == MINE


def test_python_follows_the_same_rule(planes, tmp_path):
    model = kronfw.KrTRR(3, random_state=0).fit(planes[0])
    (notes := tmp_path / "notes").write_text(MINE)
    with pytest.raises(kronfw.InputError, match="not as kronfw wrote it"):
        kronfw.save_model(model, notes)
    with pytest.raises(kronfw.InputError, match=r"ends in \.html"):
        kronfw.write_report(model, planes[0], tmp_path / "thesis.docx")
    assert notes.read_text() == MINE
    for _ in range(2):
        kronfw.save_model(model, tmp_path / "model.kronfw")
    assert kronfw.load_model(tmp_path / "model.kronfw").n_clusters_ == 3


@pytest.mark.parametrize("name", ["o-1.csv", "res-k.png"])
def test_a_sweep_replaces_its_own_files_until_the_user_changes_one(command, planes_file, name):
    sweep = "-m", planes_file, "k=2,3", "output=o.csv", "table=res.md"
    assert [command(*sweep).status for _ in range(2)] == [0, 0]
    Path(name).write_text(MINE)
    done = command(*sweep)
    assert (done.status, done.runs) == (2, [])
    assert name in done.err
    assert Path(name).read_text() == MINE


@pytest.mark.parametrize("saved", [{}, {"sep": ";"}, {"sep": "\t", "encoding": "utf-16"}])
def test_answers_are_not_replaced(command, planes_file, saved):
    command(planes_file, "to_label=answers.csv")
    answers = pd.read_csv("answers.csv").astype({"class": object})
    answers.loc[0, "class"] = "first"
    answers.to_csv("answers.csv", index=False, **saved)
    if not saved:
        Path("answers.csv").write_text(f"sep=,\n{Path('answers.csv').read_text()}")
    before = Path("answers.csv").read_bytes()
    for keys in (["output=answers.csv"], ["-m", "k=2,3", "table=answers.csv"]):
        assert "filled in" in command(planes_file, *keys).err
    assert Path("answers.csv").read_bytes() == before
    rerun = planes_file, "known=answers.csv", "output=labels.csv"  # it has a column of classes too
    assert [command(*rerun).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("keys", [([], ["n_clusters=5"]), (["n_clusters=5"], [])])
def test_a_finished_run_is_not_resumed_with_a_key_more_or_less(
    command, client, planes_file, monkeypatch, keys
):
    [run] = command(planes_file, *keys[0]).runs
    monkeypatch.setenv("MLFLOW_RUN_ID", run.info.run_id)
    assert "other settings: n_clusters=" in command(planes_file, *keys[1]).err
    assert client.get_run(run.info.run_id).data.metrics == run.data.metrics


@pytest.mark.parametrize("more", [[], ["-m", "k=2,3"]])
@pytest.mark.parametrize("key", ["input", "load_model", "known"])
def test_a_password_in_an_address_goes_nowhere(command, key, more):
    done = command(*more, f"{key}=https://me:secret@127.0.0.1/a.csv")
    assert (done.status, done.runs) == (2, [])
    assert "secret" not in done.out + done.err


def test_a_store_may_be_under_any_name(command, planes_file):
    Path("a%20b #?").mkdir()
    assert command(planes_file, "tracking.uri=a%20b #?/runs.db").status == 0
    assert {path.name for path in Path().iterdir()} == {"a%20b #?", "planes.npz"}
    assert len(list(Path("a%20b #?").glob("mlruns/**/labels.csv"))) == 1


def test_a_bucket_behind_a_local_store_gets_no_rows(client):
    from kronfw._runs.tracker import Tracker

    client.create_experiment("in a bucket", "s3://never-written/runs")
    with Tracker(client.tracking_uri, "in a bucket").run("a run", {}) as run:
        assert not run.takes_rows


def test_every_page_of_a_search_is_read(client, monkeypatch):
    from functools import partial

    from kronfw._runs.store import Store

    store = Store()
    store.open(client.tracking_uri, "many pages", None, None)
    runs = [store.start("a run", {"sweep": "a"}, None) for _ in range(5)]
    search = partial(store._client.search_runs, max_results=2)
    monkeypatch.setattr(store._client, "search_runs", search)
    store.kill_unfinished("tags.sweep = 'a'")
    assert {client.get_run(run).info.status for run in runs} == {"KILLED"}


def test_a_file_that_appears_during_the_fit_is_not_replaced(command, planes_file, monkeypatch):
    fit = trials.fit

    def slow_fit(*args, **keys):
        Path("notes").write_text(MINE)
        return fit(*args, **keys)

    monkeypatch.setattr(trials, "fit", slow_fit)
    assert [command(planes_file, "output=notes").status for _ in range(2)] == [2, 2]
    assert Path("notes").read_text() == MINE
