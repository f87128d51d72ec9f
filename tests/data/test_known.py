"""The file of known classes, as kronfw writes it and as people fill it in."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from kronfw import InputError
from kronfw._data import Dataset
from kronfw._data.answers import ask_about, known_classes, read_known


def data(ids=None, id_name="id"):
    ids = ids.split() if isinstance(ids, str) else ids
    X = np.arange(2.0 * len(ids or "four")).reshape(-1, 2)
    return Dataset("", X, ids=ids and np.array(ids, object), id_name=id_name)


def known_in(path, dataset, encoding=None):
    """Return the classes, and all the warnings as one text."""
    found = read_known(path, dataset, encoding)
    known, notes = known_classes(found.answers, dataset)
    return known.tolist(), " ".join(found.warnings + notes)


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
        ('"","sample_id","class"\n"1",4,"fir"\n"2",2,"ash"\n', "1 2 3 4"),
        ('"sample_id" "class"\n"1" 4 "fir"\n"2" 2 "ash"\n', "1 2 3 4"),
        (",class\nd,fir\nb,ash\n", "a b c d"),
        ("class,index\nfir,4\nash,2\n", None),
        ("id,class\na\nc\na\nd,fir\nc\nc\nb,ash\na\n", "a b c d"),
        ("id,class\nd,fir\nid,class\nb,ash\n", "a b c d"),
        ("id,class\nd,fir\nb,ash\n", "a b a d"),
        ('{"id": "d", "class": "fir"}\n{"id": "b", "class": "ash"}\n', "a b c d"),
    ],
)
def test_a_file_is_read_as_people_write_it(saved, text, ids):
    found, _ = known_in(saved(text), data(ids))
    assert [name and name.lower() for name in found] == [None, "ash", None, "fir"]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_other_tables_keep_names_as_written_too(tmp_path, suffix):
    table = pd.DataFrame({"id": [4, 2, 1], "class": ["1.10", "1.1", None]})
    write = table.to_excel if suffix == "xlsx" else table.to_parquet
    write(path := tmp_path / f"known.{suffix}", index=False)
    assert known_in(path, data("1 2 3 4"))[0] == [None, "1.1", None, "1.10"]


@pytest.mark.parametrize(
    ("text", "ids", "message"),
    [
        ("row,class\n0,ash\n", None, "no row 0. Rows count from 1"),
        ("id,class\na,ash\na,fir\n", "a b c d", "gives id a more than one class"),
        ("id,class\na,ash\n,fir\n", "a b c d", "row 3 has a class, but does not say whose"),
        ("id,class\na,ash\n", "a a c d", "ids repeat"),
        ("id,x,y\na,ash,fir\n", "a b c d", "cannot tell which holds the classes"),
        ("id,class,Class\na,ash,fir\n", "a b c d", "cannot tell which holds the classes"),
        ("tree,plot,class\n1,2,ash\n", "1 2 3 4", "cannot tell which holds the ids"),
        ("ash\nfir\n", None, "needs a column of ids"),
        ("q,ash\nb,ash\n", "a b c d", "no id q"),
        ("id,class\n7,ash\n", "007 b c d", "leading zeros"),
        ('id,class\na,"ash\nb,fir\n', "a b c d", "row 2 has a stray quotation mark"),
    ],
)
def test_a_faulty_file_is_explained(saved, text, ids, message):
    with pytest.raises(InputError, match=message):
        known_in(saved(text), data(ids))


@pytest.mark.parametrize(
    ("text", "classes", "note"),
    [
        ("1,1.1\n2,1.10\n3,007\n4,1e3\n", ["1.1", "1.10", "007", "1e3"], "1.1 and 1.10"),
        ("1,NA\n2,null\n3,-1\n4,none\n", [None, None, None, "none"], "NA (1 of the rows), null"),
        ("1,CD4\n2,Cd4\n", ["CD4", "CD4", None, None], "one known class: CD4 and Cd4"),
        ("q,ash\n2,fir\n", [None, "fir", None, None], "Row 1 (q, ash) was taken as the header"),
        ("My trees\n\nrow,class\n2,1\n4,2\n", [None, 1, None, 2], "above the table: row 1"),
        ("row,class\n1,red, dark\n2,red\n", ["red", "red", None, None], "cells in row 2"),
        ("class,index\n1,4\n2,3\n", [None, None, 2, 1], "count the rows from 1"),
    ],
)
def test_no_filled_cell_is_changed_or_passed_over_in_silence(saved, text, classes, note):
    known, notes = known_in(saved(text), data())
    assert known == classes
    assert note in notes


def test_rows_are_added_in_the_dialect_that_the_file_was_saved_in(saved):
    before = "заметка;class;id\r\nда;ель;б".encode("cp1251")
    path, dataset = saved(before), data("а б в 語")
    assert ask_about(path, dataset, np.array([2]), "cp1251") == 1
    after = before + "\r\n;;в\r\n".encode("cp1251")
    assert path.read_bytes() == after
    assert known_in(path, dataset, "cp1251") == ([None, "ель", None, None], "")
    with pytest.raises(InputError, match="cp1251 cannot hold 語"):
        ask_about(path, dataset, np.array([3]), "cp1251")
    assert path.read_bytes() == after


@pytest.mark.parametrize(
    "X",
    [
        np.array(["one, two", "three", "4 ☃?", "five"], object),
        np.eye(4),
        sparse.csr_array(np.eye(4)),
        pd.DataFrame({"x": [1.5, 2, 3, 4], "c": pd.Categorical([*"aabb"])}),
    ],
    ids=["texts", "dense", "sparse", "table"],
)
def test_row_numbers_are_refused_once_the_rows_have_moved(tmp_path, X):
    dataset = Dataset("", X, known=np.array([None, "ash", "fir", None], object))
    ask_about(path := tmp_path / "r.csv", dataset, np.array([0]))
    path.write_bytes(path.read_text("utf-8-sig").encode("ascii", "replace"))
    assert known_in(path, Dataset("", X[:3]))[0] == [None, "ash", "fir"]
    with pytest.raises(InputError, match="for row 1 no longer matches"):
        known_in(path, Dataset("", X[1:]))


NAMES = st.text("ab01.e'\"=-+@,;|\t #éж", max_size=4)


@given(
    st.lists(
        NAMES | st.sampled_from(["id", "class", "total", "'=a", "=a"]), min_size=4, max_size=6
    ),
    st.sampled_from(["id", "class", "row", "text", "check", "=x", "a;b"]),
    NAMES.map(lambda name: f"{name.strip()}x"),
)
def test_any_ids_and_classes_survive_two_rounds(tmp_path_factory, ids, id_name, name):
    path, dataset = tmp_path_factory.mktemp("rounds") / "r.csv", data(ids, id_name)
    known = np.full(len(ids), None)
    known[1] = name
    ask_about(path, replace(dataset, known=known), np.array([0]))
    known[2] = "+ve"
    ask_about(path, replace(dataset, known=known), np.array([0, 3]), "cp1251")
    assert known_in(path, dataset, "cp1251") == (known.tolist(), "")
    assert sorted(row for row, _ in read_known(path, dataset).answers) == [0, 1, 2, 3]
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(file) for cell in row)


def test_row_numbers_may_be_in_exponent_form(tmp_path):
    (path := tmp_path / "known.csv").write_text("row,class\n4.0e+00,fir\n2e0,ash\n")
    assert known_in(path, data())[0] == [None, "ash", None, "fir"]


def test_a_cover_sheet_is_passed_over(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "known.xlsx") as book:
        pd.DataFrame({"Notes on the trees": []}).to_excel(book, sheet_name="Cover", index=False)
        answers = pd.DataFrame({"id": ["d", "b"], "class": ["fir", "ash"]})
        answers.to_excel(book, sheet_name="Answers", index=False)
    assert known_in(path, data("a b c d"))[0] == [None, "ash", None, "fir"]
