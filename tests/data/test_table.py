import numpy as np
import openpyxl
import pandas as pd
import pytest

from kronfw._base.errors import InputError
from kronfw._data import read_file


@pytest.fixture
def frame(planes):
    return pd.DataFrame(planes[0], columns=[f"f{j}" for j in range(10)])


@pytest.mark.parametrize("name", ["label", "Class", "class_id", "y", "trueLabel"])
def test_labels_are_found_by_name(read, saved, frame, planes, name):
    frame.insert(4, name, planes[1])
    data = read(saved(frame.to_csv(index=False)))
    assert (data.X.shape, list(data.y)) == ((90, 10), list(planes[1]))


@pytest.mark.parametrize("position", [0, 10])
def test_without_a_header_an_end_column_of_classes_is_the_labels(
    read, saved, frame, planes, position
):
    frame.insert(position, "label", planes[1])
    path = saved(frame.to_csv(index=False, header=False))
    assert list(read(path).y) == list(read(path, labels=position + 1).y) == list(planes[1])
    unlabelled = read(path, labels="none")
    assert (unlabelled.y, unlabelled.X.shape) == (None, (90, 11))
    assert f"labels={position + 1}" in " ".join(unlabelled.notes)


def test_one_column_more_than_a_square_image_is_the_labels(read, saved):
    table = np.c_[np.arange(30) % 3, np.random.default_rng(0).integers(256, size=(30, 64))]
    table[:, -1] = np.arange(30) == 0  # A corner pixel also has few values.
    data = read(saved(pd.DataFrame(table).to_csv(index=False, header=False)))
    assert (data.X.dtype, list(data.y)) == (np.uint8, list(table[:, 0]))


def test_a_doubtful_column_stays_a_feature_with_a_note(read, saved, frame, planes):
    data = read(saved(frame.assign(quality=planes[1]).to_csv(index=False)))
    assert (data.y, data.X.shape[1]) == (None, 11)
    assert "labels=quality" in " ".join(data.notes)


def test_y_beside_x_is_a_coordinate(read, saved):
    data = read(saved("x,y\n4,1\n2,1\n7,2\n2,2\n"))
    assert (data.y, data.X.shape) == (None, (4, 2))


def test_unused_labels_and_ignored_columns_are_left_out_and_listed(read, saved, frame, planes):
    path = saved(frame.assign(label=planes[1]).to_csv(index=False))
    data = read(path, labels="none", ignore=["f0", 2])
    np.testing.assert_allclose(data.X, planes[0][:, 2:])
    assert "Left out: columns 1 (f0), 2 (f1), 11 (label)." in data.notes


@pytest.mark.parametrize("name", ["Sample ID", "patient", ""])
def test_a_column_of_serial_numbers_is_the_ids(read, saved, frame, name):
    ids = np.random.default_rng(0).permutation(1000)[:90]
    frame.insert(0, name, ids)
    data = read(saved(frame.to_csv(index=False)))
    assert (list(data.ids), data.X.shape[1]) == (list(ids.astype(str)), 10)


def test_an_unknown_column_lists_the_known_ones(read, saved):
    with pytest.raises(InputError, match=r"labels=kind is not a column.*1 \(a\), 2 \(b\)"):
        read(saved("a,b\n1.5,2\n3.5,4\n"), labels="kind")


def test_transposing_makes_the_header_the_ids(read, saved):
    data = read(saved("gene,s1,s2\ng1,1.5,2\ng2,3.5,4\ng3,5.5,6\n"), transpose=True)
    assert (list(data.ids), data.X.tolist()) == (["s1", "s2"], [[1.5, 3.5, 5.5], [2, 4, 6]])


@pytest.mark.parametrize(
    "content",
    ["u\nv\nu\n", "kind\nu\nv\nu\n", "label\nu\nv\nu\n", "u,v,u\n", "id,label\nb,v\nc,u\na,u\n"],
)
def test_labels_can_come_from_a_file(read, saved, content):
    points = saved("id,p,q\na,1.5,2\nb,2.5,3\nc,3.5,1\n")
    assert list(read(points, labels=saved(content, "truth.txt")).y) == ["u", "v", "u"]


def test_the_length_of_a_labels_file_tells_which_way_samples_lie(read, saved):
    points = saved("1.5,2.5,3.5\n4.5,5.5,6.5\n")
    assert read(points, labels=saved("0\n1\n0\n", "y")).X.shape == (3, 2)
    with pytest.raises(InputError, match="4 labels for 2 samples"):
        read(points, labels=saved("0\n1\n0\n1\n", "y"))


def test_parquet_keeps_its_index_and_opens_lists(read, tmp_path, planes):
    X, y = planes[0].astype(np.float32), planes[1]
    ids = [f"{i:03}" for i in range(90)]
    pd.DataFrame({"embedding": list(X), "raw": b"\xff", "label": y}, index=ids).to_parquet(
        tmp_path / "a"
    )
    data = read(tmp_path / "a")
    np.testing.assert_array_equal(data.X, X, strict=True)
    assert (list(data.ids), list(data.y)) == (ids, list(y))


def test_excel_finds_the_table_and_asks_between_two(read, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("first")
    for row in (["Title"], [], ["id", "a", "b"], [7, 1.5, "2,5"], [], ["012", 3.5, 4.5]):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path)
    data = read(path)
    assert (list(data.ids), data.X.tolist()) == (["007", "012"], [[1.5, 2.5], [3.5, 4.5]])

    book.copy_worksheet(sheet)["B6"] = None
    book.save(path)
    with pytest.raises(InputError, match=r"read\.sheet=first"):
        read(path)
    with pytest.raises(InputError, match=r"row 6, column 2 \(a\) is empty"):
        read(path, sheet=3, missing="error")


@pytest.mark.parametrize("n_absent", [0, 5_990])
def test_a_long_column_is_judged_by_the_cells_that_are_not_na(tmp_path, n_absent):
    rng = np.random.default_rng(0)
    amounts = np.array([f"{value:,.1f}" for value in 1e4 * rng.random(6_000)], object)
    amounts[rng.permutation(6_000)[:n_absent]] = "NA"
    table = pd.DataFrame({"width": rng.random(6_000), "amount": amounts})
    table.to_csv(tmp_path / "t.csv", index=False)
    X = read_file(tmp_path / "t.csv").X
    assert X.shape == (6_000, 2)
    assert np.isnan(X).sum() == n_absent
