"""A store whose folder is moved, renamed or copied between runs."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest


@pytest.fixture
def project(client, tmp_path):
    """A folder with a store. Copying the shared one is faster than making its tables."""
    client.search_experiments()
    (folder := tmp_path / "old 100").mkdir()
    shutil.copy(client.tracking_uri.removeprefix("sqlite:///"), folder / "mlflow.db")
    return folder


def run_in(folder, experiment="moving"):
    """Log a run with one file, and return the client and the run's id."""
    from kronfw._runs.store import Store

    (files := folder.parent / "files").mkdir(exist_ok=True)
    (files / "a.txt").write_text("a")
    store = Store()
    store.open(f"sqlite:///{folder}/mlflow.db", experiment, None, None)
    store.attach(run := store.start("run", {}, None), str(files))
    return store._client, run


def shown(client, run):
    return [file.path for file in client.list_artifacts(run)], client.get_run(run).info.artifact_uri


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
@pytest.mark.parametrize("tagged", [True, False])  # the first releases set no tag
def test_old_and_new_artifacts_are_beside_the_moved_store(project, move, tagged):
    client, first = run_in(project)
    model = client.create_logged_model(client.get_run(first).info.experiment_id).model_id
    client.log_model_artifacts(model, str(project.parent / "files"))
    plain = client.create_experiment("by path", str(project / "mlruns" / "7"))
    (project / "mlruns" / "7").mkdir()
    if not tagged:
        with closing(sqlite3.connect(project / "mlflow.db")) as database, database:
            database.execute("DELETE FROM experiment_tags")
    move(project, new := project.with_name("new é"))

    client, second = run_in(new)
    for run in (first, second):
        assert shown(client, run) == (["a.txt"], (new / "mlruns" / run / "artifacts").as_uri())
    assert client.get_logged_model(model).artifact_location.startswith(new.as_uri())
    assert client.get_experiment(plain).artifact_location == (new / "mlruns" / "7").as_uri()
    assert project.exists() == (move is shutil.copytree)
    assert not (project / "mlruns" / second).exists()


def test_artifacts_that_were_left_behind_or_put_elsewhere_stay_there(project, tmp_path):
    client, first = run_in(project)
    client.create_experiment("on a large disk", disk := (tmp_path / "disk" / "mlruns").as_uri())
    (new := tmp_path / "new").mkdir()
    Path(project, "mlflow.db").rename(new / "mlflow.db")

    client, second = run_in(new)
    assert shown(client, first) == (["a.txt"], (project / "mlruns" / first / "artifacts").as_uri())
    assert shown(client, second)[1].startswith(new.as_uri())
    assert shown(*run_in(new, "on a large disk"))[1].startswith(disk)


def test_of_a_store_that_is_moved_in_part_only_what_came_along_is_repointed(project, tmp_path):
    client, mine = run_in(project)
    _, left = run_in(project)
    _, theirs = run_in(project, "theirs")
    unused = client.create_experiment("unused", (project / "mlruns" / "9").as_uri())
    (new := tmp_path / "new" / "mlruns").mkdir(parents=True)
    Path(project, "mlruns", mine).rename(new / mine)
    Path(project, "mlflow.db").rename(new.with_name("mlflow.db"))

    client, _ = run_in(new.parent)
    old = project / "mlruns"
    for run, root in ((mine, new), (left, old), (theirs, old)):
        assert shown(client, run) == (["a.txt"], (root / run / "artifacts").as_uri())
    assert client.get_experiment_by_name("theirs").artifact_location == old.as_uri()
    assert client.get_experiment(unused).artifact_location == (old / "9").as_uri()
