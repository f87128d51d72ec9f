"""known= and to_label= on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

NAMES = np.array(["weather", "=sport", "money"], object)


@pytest.fixture
def table(planes, command):
    """The planes as a CSV, with ids, and a column that names the first four rows of each."""
    X, y = planes
    frame = pd.DataFrame(X).add_prefix("x").assign(id=[f"p{i}" for i in range(len(y))])
    frame["mine"] = pd.Series(NAMES[y]).groupby(y).head(4)
    frame.to_csv("points.csv", index=False)
    return frame


def classes_in(path):
    return pd.read_csv(path)["class"].str.removeprefix("'").tolist()


def test_a_column_names_the_clusters_in_every_output(table, planes, command, client):
    import mlflow

    files = "output=out.csv", "report=page.html", "save_model=model.npz", "log_model=true"
    done = command("input=points.csv", "known=mine", "n_clusters=3", "levels=2", *files)
    assert done.status == 0, done.err
    truth = list(NAMES[planes[1]])
    assert list(pd.read_csv("out.csv")) == ["id", "cluster", "confidence", "cluster_2", "class"]
    assert classes_in("out.csv") == truth
    assert '"\'=sport"' in Path("out.csv").read_text()
    assert "weather" in done.out
    assert "weather" in Path("page.html").read_text(encoding="utf-8")
    assert done.runs[0].data.metrics["known_labels"] == 12
    assert "accuracy" not in done.runs[0].data.metrics

    table.drop(columns="mine").to_csv("new.csv", index=False)
    assert command("input=new.csv", "load_model=model.npz", "output=new-out.csv").status == 0
    assert classes_in("new-out.csv") == truth
    [logged] = client.get_run(done.runs[0].info.run_id).outputs.model_outputs
    served = mlflow.pyfunc.load_model(client.get_logged_model(logged.model_id).artifact_location)
    answer = served.predict(table.filter(like="x"))
    assert list(answer) == served.metadata.get_output_schema().input_names()
    assert answer["class"].tolist() == truth


def test_only_the_other_rows_are_scored_and_a_label_error_is_named_by_its_id(
    table, planes, command
):
    table.drop(columns="mine").assign(label=planes[1]).to_csv("points.csv", index=False)
    known = table[["id", "mine"]].dropna()
    known.loc[0, "mine"] = NAMES[planes[1][0] - 1]
    known.to_csv("known.csv", index=False)
    done = command("input=points.csv", "known=known.csv", "output=out.csv")
    assert done.err.count("may be wrong") == 1
    assert ": id p0." in done.err
    right = np.array(classes_in("out.csv")) == NAMES[planes[1]]
    assert not right[0]
    assert done.runs[0].data.metrics["accuracy"] == pytest.approx(right[table.mine.isna()].mean())

    command("--replay", done.artifact("config.yaml"), "output=again.csv")
    assert Path("again.csv").read_text() == Path("out.csv").read_text()


def test_the_rows_to_label_go_round(texts, command):
    pd.DataFrame({"body": texts[0]}).to_csv("texts.csv", index=False)
    given, known = ["input=texts.csv", "features=tfidf", "n_clusters=3", "n_to_label=4"], []
    for number, path in enumerate(["first.csv", "second.csv"], 1):
        assert command(*given, *known, f"to_label={path}", "output=out.csv").status == 0
        asked = pd.read_csv(path)
        assert asked["row"].nunique() == len(asked) == 4 * number
        assert asked["text"].tolist() == [texts[0][row - 1] for row in asked["row"]]
        assert asked["class"].isna().tolist() == [True] * 4 + [False] * (len(asked) - 4)
        asked.assign(**{"class": NAMES[texts[1][asked["row"] - 1]]}).to_csv(path, index=False)
        known = [f"known={path}"]
    assert classes_in("out.csv") == list(NAMES[texts[1]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("known=absent", "known=absent is not a column or a file"),
        ("known=mine n_clusters=2", "3 classes, and n_clusters allows only 2"),
        ("known=known.csv", "known=known.csv: the data has no id q7"),
        ("known=known.csv output=known.csv", "would replace the input"),
        ("to_label=points.csv", "would replace the input"),
        ("to_label=known.csv", "to_label=known.csv: the data has no id q7"),
        ("to_label=r.xlsx", "a name that ends in .csv"),
        ("output=r.parquet", "a name that ends in .csv"),
    ],
)
def test_mistakes_are_refused(table, command, keys, message):
    Path("known.csv").write_text("id,class\np1,a\nq7,b\n")
    done = command("input=points.csv", *keys.split())
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("known", [[], ["known=r.csv"], ["known=mine"]])
def test_one_command_repeated_keeps_every_answer(table, planes, command, known):
    ignored = [] if "known=mine" in known else ["read.ignore=mine"]
    keys = "input=points.csv", "n_clusters=3", "to_label=r.csv", "n_to_label=5", "output=out.csv"
    assert command(*keys, *known, *ignored).status == 0
    unanswered = Path("r.csv").read_bytes()
    assert command(*keys, *known, *ignored).status == 0
    assert Path("r.csv").read_bytes() == unanswered

    for _ in range(2):
        sheet = pd.read_csv("r.csv")
        assert sheet["class"].isna().sum() == 5
        sheet["class"] = NAMES[planes[1][sheet["id"].str[1:].astype(int)]]
        sheet.assign(remark="mine").to_csv("r.csv", index=False)
        answered = Path("r.csv").read_bytes()
        done = command(*keys, *known, *ignored)
        assert done.runs[0].data.metrics["known_labels"] == len(sheet)
        assert Path("r.csv").read_bytes().startswith(answered)
    assert "r.csv (ids in column 1 (id), classes in column 2 (class))" in done.out
    assert command("--replay", done.artifact("config.yaml"), "output=again.csv").status == 0
    assert Path("again.csv").read_text() == Path("out.csv").read_text()


def test_answers_that_are_saved_during_the_fit_are_kept(table, command, during_the_fit):
    during_the_fit(lambda: Path("r.csv").write_text("id,class\np1,typed meanwhile\n"))
    assert command("input=points.csv", "n_clusters=3", "to_label=r.csv").status == 0
    assert Path("r.csv").read_text().startswith("id,class\np1,typed meanwhile\np")


def test_a_column_keeps_its_classes_as_written(table, planes, command):
    names = np.array(["1.1", "1.10", "007"])[planes[1]]
    table.assign(mine=np.where(table["mine"].isna(), "NA", names)).to_csv("points.csv", index=False)
    done = command("input=points.csv", "known=mine", "n_clusters=3", "output=out.csv")
    assert pd.read_csv("out.csv", dtype=str)["class"].tolist() == list(names)
    assert "Taken as no class: NA (78 of the rows)" in done.err


@pytest.mark.parametrize("file", ["a.npz", "a.mat", "words.mat", "a.h5ad"])
def test_a_variable_of_known_classes_is_not_the_truth(planes, command, file):
    X, y = planes
    hint = np.where(np.arange(len(y)) < 12, y, -1)
    words = np.where(hint < 0, "", NAMES[y]).astype(object)
    if file == "a.h5ad":
        obs = pd.DataFrame({"label": words}, list(map(str, range(len(y)))))
        pytest.importorskip("anndata").AnnData(X, obs).write_h5ad(file)
    elif file == "a.npz":
        np.savez(file, X=X, label=hint)
    else:
        scipy.io.savemat(file, {"X": X.T, "label": words if file == "words.mat" else hint})
    done = command(f"input={file}", "known=label", "n_clusters=3")
    assert "no true labels" in done.out
    assert done.runs[0].data.metrics["known_labels"] == 12


def test_row_numbers_are_refused_where_each_trial_draws_other_rows(command):
    Path("known.csv").write_text("row,class\n1,a\n2,b\n")
    done = command("data.n_samples=100", "known=known.csv", "trials=3")
    assert done.status == 2
    assert "each trial draws other rows" in done.err


def test_none_means_no_known_classes(planes_file, command):
    [run] = command(planes_file, "known=none").runs
    assert run.data.metrics["accuracy"] == 1
    assert "known_labels" not in run.data.metrics
