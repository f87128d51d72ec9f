"""Conventions of each format that are followed, or else refused with the cause."""

import json

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from PIL import Image
from scipy import sparse

from kronfw import InputError
from kronfw._data import ReadOptions, read_file

X = np.random.default_rng(0).normal(size=(12, 4)).round(3)


@pytest.mark.parametrize("kind", ["list", "fixed"])
@pytest.mark.parametrize("rows", [12, 5000])
@pytest.mark.parametrize("width", [3, 5])
def test_parts_with_vectors_of_another_width_are_refused(tmp_path, kind, rows, width):
    for part, size in enumerate([4, width]):
        vector = pa.list_(pa.float32(), size if kind == "fixed" else -1)
        table = pa.table({"v": pa.array([[0.5] * size] * rows, vector)})
        pq.write_table(table, tmp_path / f"{part}.parquet")
    with pytest.raises(InputError, match=r"column v has \d values|different types or widths"):
        read_file(tmp_path)


def test_a_later_part_may_have_a_wider_type(tmp_path):
    pq.write_table(pa.table({"a": [1, 5], "b": ["1.5", "NA"]}), tmp_path / "0.parquet")
    pq.write_table(pa.table({"a": [0.5, None], "b": ["2", "7"]}), tmp_path / "1.parquet")
    expected = [[1, 1.5], [5, np.nan], [0.5, 2], [np.nan, 7]]
    np.testing.assert_array_equal(read_file(tmp_path).X, expected)


def test_a_folder_of_parquet_names_what_it_cannot_read(tmp_path):
    pd.DataFrame(X).add_prefix("x").to_parquet(tmp_path / "0.parquet")
    (tmp_path / "README.md").write_text("About")
    assert "Left out, as not Parquet: README.md." in read_file(tmp_path).notes
    (tmp_path / "1.parquet").write_bytes((tmp_path / "0.parquet").read_bytes()[:-9])
    with pytest.raises(InputError, match=r"1\.parquet is damaged"):
        read_file(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta Lake"):
        read_file(tmp_path)


def test_genes_as_rows_are_refused_in_chunks(tmp_path):
    counts = pd.DataFrame(np.tile(X, 8), pd.Index(list("abcdefghijkl"), name="gene"))
    counts.add_prefix("cell").to_parquet(tmp_path / "a.parquet")
    assert read_file(tmp_path / "a.parquet").X.shape == (32, 12)
    with pytest.raises(InputError, match="its rows are genes"):
        read_file(tmp_path)


def test_a_hidden_parquet_file_does_not_hide_images(tmp_path):
    pd.DataFrame(X).add_prefix("x").to_parquet(tmp_path / "_index.parquet")
    for name in "ab":
        Image.new("L", (4, 4)).save(tmp_path / f"{name}.png")
    assert read_file(tmp_path).image_shape == (4, 4)


@pytest.mark.parametrize("form", ["parquet", "chunks", "jsonl", "csv"])
@pytest.mark.parametrize("key", ["spans", 1])
def test_a_ragged_list_can_be_ignored(saved, form, key):
    table = pd.DataFrame({"spans": [[0.5, 1], [0.5, 1, 2]] * 6, "v": X.tolist()})
    content = {
        "jsonl": table.to_json(orient="records", lines=True),
        "csv": table.to_csv(index=False),
    }
    path, chunked = saved(content.get(form) or table.to_parquet()), form == "chunks"
    with pytest.raises(InputError, match=r"read\.ignore=spans"):
        read_file(path, chunked=chunked)
    data = read_file(path, chunked=chunked, options=ReadOptions(ignore=key))
    np.testing.assert_allclose(data.X, X, atol=1e-6)


def test_tensors_are_vectors(tmp_path):
    pq.write_table(pa.table({"t": pa.FixedShapeTensorArray.from_numpy_ndarray(X)}), tmp_path / "a")
    for chunked in (False, True):
        np.testing.assert_array_equal(read_file(tmp_path / "a", chunked=chunked).X, X)


@pytest.mark.parametrize(
    ("vector", "message"),
    [({}, "state no size"), ({"size": 3}, "indices that do not fit")],
)
def test_sparse_vectors_that_cannot_be_placed_are_refused(read, saved, vector, message):
    record = json.dumps({"v": vector | {"indices": [0, 3], "values": [1.5, 2.5]}})
    with pytest.raises(InputError, match=message):
        read(saved(f"{record}\n{record}"))


def test_categories_in_parquet_keep_their_type_and_order(read, saved):
    sizes = ["small", "medium", "large", "unused"]
    table = pd.DataFrame(
        {
            "x": X[:, 0],
            "size": pd.Categorical([*sizes[2::-1], None] * 3, sizes, ordered=True),
            "grade": pd.Categorical([10, 2, 1, None] * 3, [1, 2, 10], ordered=True),
            "zip": pd.Categorical([10001, 94110] * 6),
        }
    )
    data = read(saved(table.to_parquet(row_group_size=5)))
    assert data.y is None
    for name in ("size", "grade", "zip"):
        ours, theirs = data.X[name].array, table[name].array
        assert (list(ours.categories), ours.ordered) == (list(theirs.categories), theirs.ordered)
        assert list(ours.codes) == list(theirs.codes)


def test_a_level_of_an_index_may_be_the_labels(read, saved, tmp_path):
    index = pd.MultiIndex.from_product([list("uvw"), range(4)], names=["site", "visit"])
    table = pd.DataFrame(X, index).add_prefix("x")
    path = saved(table.to_parquet())
    assert list(read(path, labels="site").y) == list("uuuuvvvvwwww")
    pd.DataFrame({"kind": range(12)}, index)[::-1].to_parquet(tmp_path / "truth")
    assert list(read(path, labels=tmp_path / "truth").y) == list(range(12))


def test_a_nested_json_id_is_as_written(read, saved):
    records = [{"meta": {"id": 2**70 + i}, "v": x} for i, x in enumerate(X.tolist())]
    data = read(saved("\n".join(map(json.dumps, records))))
    assert list(data.ids) == [str(2**70 + i) for i in range(12)]


def test_a_nominal_attribute_of_codes_is_a_category(read, saved):
    head = "@relation r\n@attribute a integer [0,9]\n@attribute zip {10001,94110}\n@data\n"
    data = read(saved(head + "0.15,10001\n2,94110\n3,10001\n4,94110\n"))
    assert (list(data.X["a"]), data.y) == ([0.15, 2, 3, 4], None)
    assert list(data.X["zip"].cat.categories) == ["10001", "94110"]


@pytest.mark.parametrize("name", ["class", "topic"])
def test_nominal_attributes_of_sparse_arff_are_indicators(read, saved, name):
    kinds = {"id": "string", "rain": "{0,1}", "zip": "{7,10,94}", "n": "integer", name: "{u,v}"}
    head = "@relation r\n" + "".join(f"@attribute {n} {kind}\n" for n, kind in kinds.items())
    data = read(saved(head + "@data\n{0 a, 1 1, 3 0.5}\n{0 b, 2 94, 4 v}\n{0 c, 1 ?, 2 10}\n"))
    assert data.columns == ["rain", "zip=10", "zip=94", "n"]
    expected = [[1, 0, 0, 0.5], [0, 0, 1, 0], [np.nan, 1, 0, 0]]
    np.testing.assert_array_equal(data.X.toarray(), expected)
    assert (list(data.ids), list(data.y)) == (list("abc"), list("uvu"))


@pytest.mark.parametrize("rows", ["1,2,{5}\n3,4,{1}\n", "{0 1},{5}\n{1 2},{1}\n"])
def test_weighted_arff_rows_are_refused(read, saved, rows):
    with pytest.raises(InputError, match="weights"):
        read(saved("@relation r\n@attribute a real\n@attribute b real\n@data\n" + rows))


def write_10x(group, counts):
    for part in ("data", "indices", "indptr", "shape"):
        group[part] = getattr(sparse.csc_array(counts.T), part)
    group["barcodes"] = np.arange(len(counts)).astype("S")


def test_a_10x_file_gives_its_genes_alone(read, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        write_10x(file.create_group("matrix"), X)
        file["matrix/features/name"] = np.array(list("abcd"), "S")
        file["matrix/features/feature_type"] = np.array(["Gene Expression", "Peaks"] * 2, "S")
    data = read(tmp_path / "a.h5")
    assert (data.X.toarray().tolist(), data.columns) == (X[:, ::2].tolist(), ["a", "c"])
    assert "Left out: 2 of Peaks" in " ".join(data.notes)
    assert read(tmp_path / "a.h5", ignore="a").columns == ["c"]


def test_a_10x_file_of_two_genomes_asks_for_one(read, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        write_10x(file.create_group("hg19"), X)
        write_10x(file.create_group("mm10"), -X)
    with pytest.raises(InputError, match=r"read\.variable= may be hg19, mm10"):
        read(tmp_path / "a.h5")
    assert read(tmp_path / "a.h5", variable="mm10").X.toarray().tolist() == (-X).tolist()


def test_a_matrix_takes_the_lists_of_its_own_sample(read, tmp_path):
    for sample in ("S1", "S10"):
        scipy.io.mmwrite(tmp_path / f"{sample}_counts.mtx", sparse.coo_array(X.T))
        names = "".join(f"{sample}-{i}\n" for i in range(12))
        (tmp_path / f"{sample}_barcodes.tsv").write_text("barcode\n" + names)
    assert read(tmp_path / "S10_counts.mtx").ids[0] == "S10-0"
    (tmp_path / "S1_genes.tsv").write_text("a\nb\n")
    with pytest.raises(InputError, match="13 barcodes and 2 features"):
        read(tmp_path / "S1_counts.mtx")


def test_an_h5ad_of_the_first_layout_is_read(read, tmp_path):
    """Before anndata 0.7, tables were record arrays, and categories were kept in ``uns``."""
    cells = [(f"c{i}", i % 2) for i in range(12)]
    with h5py.File(tmp_path / "a.h5ad", "w") as file:
        file["obs"] = np.array(cells, [("index", "S3"), ("cell_type", "i1")])
        file["var"] = np.array([(name,) for name in "abcd"], [("index", "S1")])
        file["obsm"] = np.array([(x[:2],) for x in X], [("X_pca", "f8", 2)])
        file["uns/cell_type_categories"] = np.array(["T", "B"], "S")
        matrix = file.create_group("X")
        matrix.attrs.update(h5sparse_format="csr", h5sparse_shape=X.shape)
        matrix.update({k: getattr(sparse.csr_array(X), k) for k in ("data", "indices", "indptr")})
    data = read(tmp_path / "a.h5ad")
    assert (data.X.toarray().tolist(), data.columns) == (X.tolist(), list("abcd"))
    assert (data.ids[11], list(data.y)) == ("c11", ["T", "B"] * 6)
    assert read(tmp_path / "a.h5ad", variable="obsm/X_pca").X.tolist() == X[:, :2].tolist()


def test_hdf5_is_unpacked_by_its_attributes(read, tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["grid/t"] = np.array([[10, -999], [20, 30]], "i2")
        file["grid/t"].attrs.update(_FillValue=np.array([-999], "i2"), scale_factor=[0.5])
    data = read(tmp_path / "a.nc", variable="grid/t")
    np.testing.assert_array_equal(data.X, [[5, np.nan], [10, 15]])


@pytest.mark.parametrize("units", ["-,-,-", ",-,-", "unit,-,-", "-,cm,-", "-,-,-\n-,-,-"])
def test_a_row_of_dashes_under_the_header_is_no_sample(read, saved, units):
    rows = "".join(f"s{i},{a},{b}\n" for i, (a, b) in enumerate(X[:, :2]))
    data = read(saved(f"id,a,b\n{units}\n{rows}"))
    assert (data.X.tolist(), data.columns) == (X[:, :2].tolist(), ["a", "b"])
    assert read(saved(f"id,a,b\nfirst,-,-\n{rows}")).ids[0] == "first"


@pytest.mark.parametrize(
    ("name", "first", "noted"),
    [("b", 45_000, True), ("birth_date", 25_000.5, True), ("b", 25_000, False), ("day", 3, False)],
)
def test_serial_numbers_of_dates_get_a_note(read, saved, name, first, noted):
    table = pd.DataFrame({"a": X[:, 0], name: first + 7 * np.arange(12)})
    notes = " ".join(read(saved(table.to_csv(index=False))).notes)
    assert ("Looks like dates" in notes, f"read.ignore={name}" in notes) == (noted, noted)


def test_too_many_columns_are_refused_before_the_header_is_sought(read, saved, monkeypatch):
    monkeypatch.setattr("kronfw_plugins.readers.text.delimited.find_table_start", None)
    with pytest.raises(InputError, match="300,000 columns"):
        read(saved(("1," * 299_999 + "1\n") * 3))


@pytest.mark.parametrize("shape", [(400, 100, 3), (100, 100, 3), (50, 6, 100)])
def test_series_of_several_channels_are_flattened(read, tmp_path, shape):
    series = np.random.default_rng(0).normal(size=shape)
    np.save(tmp_path / "a.npy", series)
    data = read(tmp_path / "a.npy")
    np.testing.assert_array_equal(data.X, series.reshape(len(series), -1))
    assert data.image_shape is None
    assert f"image_shape=[{shape[1]},{shape[2]}]" in " ".join(data.notes)
    assert read(tmp_path / "a.npy", image_shape=shape[1:]).image_shape == shape[1:]
