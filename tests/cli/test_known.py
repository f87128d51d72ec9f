"""known= and to_label= on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kronfw import InputError
from kronfw._data import Dataset
from kronfw._data.known import read_known, write_rows_to_label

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


def test_only_the_other_rows_are_scored_and_a_slip_is_named_by_its_id(table, planes, command):
    table.drop(columns="mine").assign(label=planes[1]).to_csv("points.csv", index=False)
    known = table[["id", "mine"]].dropna()
    known.loc[0, "mine"] = NAMES[planes[1][0] - 1]
    known.to_csv("known.csv", index=False)
    done = command("input=points.csv", "known=known.csv", "output=out.csv")
    assert done.err.count("slips") == 1
    assert ": p0 (by id)" in done.err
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
        ("known=known.csv to_label=known.csv", "would replace the input"),
    ],
)
def test_mistakes_are_refused(table, command, keys, message):
    Path("known.csv").write_text("id,class\np1,a\nq7,b\n")
    done = command("input=points.csv", *keys.split())
    assert done.status == 2
    assert message in done.err


def known_in(text, ids, tmp_path):
    (path := tmp_path / "known.csv").write_text(text, encoding="utf-8")
    ids = ids and np.array(ids.split(), object)
    return read_known(path, Dataset("", np.zeros((4, 2)), ids=ids)).tolist()


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,class\nd,fir\nb,ash\na,\n", "a b c d"),
        ("d,fir\nb,ash\n", "a b c d"),
        ("Class;Note;Tree\nfir;tall;d\nash;;b\nAsh;again;b\n", "a b c d"),
        ("name,kind\nd,fir\nb,ash\n", "a b c d"),
        ("id,class\n04,fir\n4,ash\n", "004 4 40 04"),
        ("row,class\n4,fir\n2,ash\n", "4 3 2 1"),
        ("4,fir\n2,ash\n", None),
        ("row,class\n4.0,fir\n2.0,ash\n", None),
        ("row,text,class\n1,one,\n3,three,\n4,four,fir\n2,two,ash\n", None),
    ],
)
def test_a_file_is_read_as_people_write_it(text, ids, tmp_path):
    found = known_in(text, ids, tmp_path)
    assert [name and name.lower() for name in found] == [None, "ash", None, "fir"]


@pytest.mark.parametrize(
    ("text", "ids", "message"),
    [
        ("row,class\n0,ash\n", None, "no row 0. Rows count from 1"),
        ("id,class\na,ash\na,fir\n", "a b c d", "gives id a more than one class"),
        ("id,class\na,ash\n,fir\n", "a b c d", "row 3 has a class, but does not say whose"),
        ("id,class\na,ash\n", "a a c d", "ids repeat"),
        ("id,x,y\na,ash,fir\n", "a b c d", "cannot tell which holds the classes"),
        ("row,class\n", None, "no rows of data"),
        ("ash\nfir\n", None, "needs a column of ids"),
    ],
)
def test_a_faulty_file_is_explained(text, ids, message, tmp_path):
    with pytest.raises(InputError, match=message):
        known_in(text, ids, tmp_path)


def test_a_line_that_is_taken_for_a_title_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="Left out above the table: row 1"):
        assert known_in("My trees\n\nrow,class\n2,1\n4,2\n", None, tmp_path) == [None, 1, None, 2]


@pytest.mark.parametrize("ids", ["=a -b 007 @d", "a a b b"])
def test_ids_and_classes_survive_the_file(ids, tmp_path):
    known = np.array([None, "+ve", "é, or e", None], object)
    dataset = Dataset("", np.zeros((4, 2)), ids=np.array(ids.split(), object), known=known)
    write_rows_to_label(tmp_path / "next.csv", dataset, np.array([3]), None)
    assert read_known(tmp_path / "next.csv", dataset).tolist() == known.tolist()
