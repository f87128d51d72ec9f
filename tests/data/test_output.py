import csv

import numpy as np
import pytest

from kronfw._base.errors import InputError
from kronfw._base.files import atomic
from kronfw._data import Dataset, check_writable, write_labels


def written(path, ids, id_name="id"):
    data = Dataset("a", np.eye(2), ids=ids and np.array(ids, object), id_name=id_name)
    write_labels(path, data, {"cluster": np.array([1, 0]), "confidence": np.array([0.9, 0.1235])})
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_a_line_per_sample_in_order(tmp_path):
    assert written(tmp_path / "a", None) == [
        ["cluster", "confidence"],
        ["1", "0.9"],
        ["0", "0.1235"],
    ]


@pytest.mark.parametrize("text", ["007", 'é, "b"\nc', "a=b"])
def test_ids_are_kept_as_they_are(tmp_path, text):
    assert [row[0] for row in written(tmp_path / "a", [text, "b"], text)] == [text, text, "b"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\tx"])
def test_ids_cannot_be_formulas(tmp_path, text):
    rows = written(tmp_path / "a", [text, "b"], text)
    assert rows[0][0] == rows[1][0] == "'" + text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved):
    path = saved("old")

    def interrupted():
        with atomic(path) as temporary:
            temporary.write_text("new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_an_output_never_replaces_an_input(saved, tmp_path):
    source = saved("data", "a.png")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for name, given in [("a.png", source), ("soft", source), ("hard", source), ("a.png", tmp_path)]:
        with pytest.raises(InputError, match="replace the input"):
            check_writable(tmp_path / name, inputs=[None, "species", given])
    check_writable(saved("earlier result"), inputs=[source, tmp_path])


@pytest.mark.parametrize("name", [".", "absent/a.csv", "x" * 300])
def test_an_impossible_output_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write"):
        check_writable(tmp_path / name, inputs=[])
