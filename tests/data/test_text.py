import bz2
import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from kronfw._base.errors import InputError

CLEAN = (
    "id,größe,mass,species\n"
    "007,1.5,-2.25,café\n"
    "012,0.5,1200.5,thé\n"
    "003,2.75,4.5,café\n"
    "104,3.5,0.125,thé\n"
)
VALUES = [[1.5, -2.25], [0.5, 1200.5], [2.75, 4.5], [3.5, 0.125]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1200", "1.200"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Results of 2024, run 3\n\n" + CLEAN,
    "padded title": "Results,,,\n,,,\n" + CLEAN,
    "comment header": "# " + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n") + ",,,\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "typeset minus": CLEAN.replace("-", "−"),
    "totals": CLEAN + "Total,8.25,1202.875,\n",
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "units": CLEAN.replace("species\n", "species\n,cm,kg,\n"),
    "units in brackets": CLEAN.replace("species\n", "species\n[-],[-],[g],[name]\n"),
    "fence": f"Here is the table:\n\n```csv\n{CLEAN}```\n\nAnything else?\n",
    "markdown": "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()).replace(
        "species |\n", "species |\n|---|--:|--:|:--|\n"
    ),
    "other case": CLEAN.replace("café", "Café", 1),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_the_same(read, saved, form):
    data = read(saved(FORMS[form]))
    assert data.X.tolist() == VALUES
    assert list(data.ids) == ["007", "012", "003", "104"]
    assert [name.lower() for name in data.y] == ["café", "thé", "café", "thé"]
    assert data.n_classes == 2


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "inf", "-Infinity", "1.2.3"])
@pytest.mark.parametrize(("value", "row"), [("-2.25", 4), ("4.5", 6)])
def test_a_bad_cell_is_named_by_its_place_in_the_file(read, saved, cell, value, row):
    with pytest.raises(InputError, match=rf"row {row}, column 3 \(mass\)"):
        read(saved("Title\n\n" + CLEAN.replace(value, cell)), missing="error")


@pytest.mark.parametrize("first", ["1.5,,", "nan,nan,nan", "1.5,oops,2.5"])
def test_a_bad_first_row_is_not_taken_for_a_header(read, saved, first):
    with pytest.raises(InputError, match="row 1, column"):
        read(saved(first + "\n" + "1.5,2.5,3.5\n" * 4), missing="error")


@pytest.mark.parametrize("before", [0, 3, 300])
def test_a_row_that_is_too_long_is_refused(read, saved, before):
    with pytest.raises(InputError, match=f"row {before + 2} has more cells"):
        read(saved("a,b\n" + "1.5,2.5\n" * before + "1.5,2.5,3.5\n" + "1.5,2.5\n" * 5))


def test_an_ambiguous_comma_asks_for_the_option(read, saved):
    path = saved("1,234\t5,678\n2,345\t6,789\n")
    with pytest.raises(InputError, match=r"read\.decimal=comma"):
        read(path)
    assert read(path, decimal="comma").X[0].tolist() == [1.234, 5.678]
    assert read(path, decimal="point").X[0].tolist() == [1234, 5678]


def test_a_guessed_encoding_is_noted_and_can_be_set(read, saved):
    path = saved("name,a,b\nМосква,1.5,2\nКазань,2.5,3\n".encode("koi8-r"))
    assert "read.encoding" in " ".join(read(path).notes)
    assert list(read(path, encoding="koi8-r").ids) == ["Москва", "Казань"]


@pytest.mark.parametrize("index", [True, False])
def test_what_pandas_adds_is_not_data(read, saved, planes, index):
    X, _ = planes
    np.testing.assert_allclose(read(saved(pd.DataFrame(X).to_csv(index=index))).X, X)


def test_r_row_names_are_ids(read, saved):
    data = read(saved('"a" "b"\n"7" 1.5 2.5\n"3" 3.5 4.5\n"5" 0.5 1.5\n'))
    assert (list(data.ids), data.X.shape) == (["7", "3", "5"], (3, 2))


def test_the_header_can_be_stated(read, saved):
    path = saved("400,410\n1.5,2.5\n3.5,4.5\n")
    assert (len(read(path).X), len(read(path, header=True).X)) == (3, 2)


def test_libsvm_stays_sparse(read, saved):
    data = read(saved(bz2.compress("+1 1:0.5 3:2\r-1 2:1.5\r".encode("utf-8-sig"))))
    assert sparse.issparse(data.X)
    assert data.X.toarray().tolist() == [[0.5, 0, 2], [0, 1.5, 0]]
    assert list(data.y) == [1, -1]
    with pytest.raises(InputError, match="line 3"):
        read(saved("1 1:0.5\n2 2:1\n1 2:x\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n", "only a header"),
        (bytes(range(256)), "not text"),
        (CLEAN.encode() + b"\xe9\n", "stray byte"),
        (b"\x80\x04\x95", "pickle"),
        (b"PK\x03\x04broken", "damaged"),
        (b"MATLAB 5.0 MAT-file", "cannot be read"),
        (b'a,b\n1,2\n3,4\n5,6\n"7,8\n', "row 5 opens a quotation"),
    ],
)
def test_an_unusable_file_gets_a_reason(read, saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "?"])
def test_a_missing_value_is_nan(read, saved, cell):
    X = read(saved(CLEAN.replace("4.5", cell))).X
    assert np.argwhere(np.isnan(X)).tolist() == [[2, 1]]


@pytest.mark.parametrize("cell", ["inf", "1.2.3"])
def test_what_is_neither_a_number_nor_missing_is_refused(read, saved, cell):
    with pytest.raises(InputError, match="row 4, column 3"):
        read(saved(CLEAN.replace("4.5", cell)))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["北京", "上海", "广州"]),
        ("cp932", ["東京", "おおさか", "サッポロ"]),
        ("cp949", ["서울특별시", "부산광역시", "대구와 제주도"]),
        ("cp1252", ["don’t", "Größe", "naïve"]),
        ("cp1252", ["Genève", "Málaga", "Besançon"]),
        ("cp1251", ["Москва", "Казань", "Пермь"]),
        ("utf-8", ["α", "β", "γ"]),
    ],
)
def test_a_few_names_tell_the_code_page(read, saved, encoding, names):
    content = "name,a,b\n" + "".join(f"{name},{i}.5,2\n" for i, name in enumerate(names))
    assert list(read(saved(content.encode(encoding))).ids) == names


def test_a_first_row_that_only_looks_like_a_header_is_kept(read, saved):
    assert len(read(saved("1.5,2.5,no\n3.5,1.5,yes\n2.5,0.5,no\n4.5,4.5,yes\n")).X) == 4


def test_large_distinct_numbers_with_no_name_are_ids(read, saved):
    rng = np.random.default_rng(0)
    table = np.c_[rng.permutation(10**6)[:30], rng.integers(10, size=(30, 4))]
    data = read(saved(pd.DataFrame(table).to_csv(index=False, header=False)))
    assert (data.X.tolist(), list(data.ids)) == (table[:, 1:].tolist(), list(map(str, table[:, 0])))
