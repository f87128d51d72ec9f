"""Random tables, written by each format's own library, come back exactly."""

import json

import anndata
import arff
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import scipy.io
import xarray as xr
from scipy import sparse

from kronfw._data import ReadOptions, read_file

pytestmark = pytest.mark.parametrize("seed", range(6))
N = 48


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


@pytest.fixture
def ids(rng, seed):
    """A kind of id for each seed, which some parser would change."""
    order = rng.permutation(N).tolist()
    return [
        [None, *(1234567890123456781 + i for i in order[1:])],
        [2**63 + i for i in order],
        [f"2024-01-01T01:{i:02}:00+02:00" for i in order],
        [f"{i:05}" for i in order],
        [f"{i}e5" for i in order],
        ["NA", "null", "é,\"'", *(f"x {i}" for i in order[4:]), "mean"],
    ][seed]


@pytest.fixture
def X(rng):
    return rng.normal(size=(N, rng.integers(2, 9))) * 10.0 ** rng.integers(-3, 4)


@pytest.fixture
def y(rng, seed):
    classes = [["cat", "dog", None], [2**60, 2**60 + 1, None], [3, 4, 5]][seed % 3]
    return [classes[i] for i in rng.permutation(N) % 3]


@pytest.fixture
def table(rng, seed, ids, X, y):
    """The points as columns or as vectors, among other columns in a random order."""
    columns = {
        "id": pa.array(ids, pa.uint64() if seed == 1 else None),
        "label": y,
        "tokens": [list(range(n)) for n in rng.integers(9, size=N)],
        "tags": [["a"] * n for n in rng.integers(3, size=N)],
    }
    X[rng.integers(N), 0] = np.nan
    points = {f"x{j}": pa.array(x, from_pandas=True) for j, x in enumerate(X.T)}
    if rng.random() < 0.5:
        points = {"v": pa.array(X.tolist(), from_pandas=True)}
    names = list(points)
    for name in columns:
        names.insert(rng.integers(len(names) + 1), name)
    return pa.table(columns | points).select(names)


def assert_same(data, X, ids, y, rows=slice(None)):
    values = data.X.toarray() if sparse.issparse(data.X) else np.asarray(data.X)
    np.testing.assert_array_equal(values, X[rows])
    ids, y = (np.array(column, object)[rows] for column in (ids, y))
    assert list(data.ids) == ["" if value is None else str(value) for value in ids]
    assert list(map(str, data.where_scored(data.y))) == [str(v) for v in y if v is not None]


def test_parquet_whole_and_in_chunks(tmp_path, rng, table, X, ids, y):
    pq.write_table(table, tmp_path / "a", row_group_size=int(rng.integers(5, 30)))
    for chunked in (False, True):
        assert_same(read_file(tmp_path / "a", chunked=chunked), X, ids, y)


def test_parquet_parts_with_their_columns_in_any_order(tmp_path, rng, table, X, ids, y):
    for part in range(12):
        order = rng.permutation(table.num_columns) if part else range(table.num_columns)
        (folder := tmp_path / f"batch{part // 4}").mkdir(exist_ok=True)
        pq.write_table(table[4 * part :][:4].select([*map(int, order)]), folder / f"{part}.parquet")
    for stale in ("_old.parquet", ".x.parquet"):
        pq.write_table(table, tmp_path / stale)
    (tmp_path / "_SUCCESS").touch()
    assert ds.dataset(tmp_path).count_rows() == N
    assert_same(read_file(tmp_path), X, ids, y)


def test_partitioned_parquet_has_the_rows_of_pyarrows_dataset(tmp_path, rng, table, X, ids, y):
    table = table.append_column("year", [rng.integers(2020, 2023, N)])
    pq.write_to_dataset(table, tmp_path, ["year", "label"][: rng.integers(1, 3)])
    theirs = ds.dataset(tmp_path).to_table(["id"])["id"].to_pylist()
    assert_same(read_file(tmp_path), X, ids, y, [ids.index(value) for value in theirs])


def test_the_index_of_pandas_and_dask_is_the_ids(tmp_path, rng, seed, X):
    index = [
        pd.MultiIndex.from_arrays([rng.integers(9, size=N), rng.permutation(N)]),
        pd.MultiIndex.from_product([list("abcd"), range(12)], names=["site", "visit"]),
        pd.RangeIndex(100, 100 + 2 * N, 2, name="patient"),
        pd.Index(rng.permutation(N) + 0.5, name="depth"),
        pd.date_range("2024-01-01", periods=N, freq="h", tz="Etc/GMT-2"),
        pd.Index([f" {i}" for i in range(N)]),
    ][seed]
    frame = pd.DataFrame(X, index).add_prefix("x").assign(label=np.arange(N) % 2)
    ids = [":".join(map(str, key)) if isinstance(key, tuple) else key for key in index]
    frame.to_parquet(tmp_path / "a", row_group_size=10)
    for chunked in (False, True):
        assert_same(read_file(tmp_path / "a", chunked=chunked), X, ids, frame["label"])
    if index.nlevels == 1:
        dd.from_pandas(frame, 4, sort=False).to_parquet(tmp_path / "b")
        assert_same(read_file(tmp_path / "b"), X, ids, frame["label"])


def test_sparks_vectors(tmp_path, rng, seed, y):
    width = [7, 2**18][seed % 2]
    X = sparse.random_array((N, width), density=3 / width, format="csr", rng=rng)
    rows = [
        {
            "type": 0,
            "size": width,
            "indices": X[[i]].indices.tolist(),
            "values": X[[i]].data.tolist(),
        }
        for i in range(N)
    ]
    rows[0] = {"type": 1, "values": X[[0]].toarray()[0].tolist()} if width < 9 else rows[0]
    fields = {"type": pa.int8(), "size": pa.int32(), "indices": pa.list_(pa.int32())}
    vectors = pa.array(rows, pa.struct(fields | {"values": pa.list_(pa.float64())}))
    table = pa.table({"id": range(N), "features": vectors, "label": y})
    pq.write_table(table, tmp_path / "part-0.parquet", row_group_size=20)
    (tmp_path / "a.json").write_text("\n".join(map(json.dumps, table.to_pylist())))
    for path in (tmp_path, tmp_path / "part-0.parquet", tmp_path / "a.json"):
        data = read_file(path)
        assert sparse.issparse(data.X) == (width > 9)
        assert (sparse.csr_array(data.X if width > 9 else np.asarray(data.X)) != X).nnz == 0
        assert list(data.ids) == list(map(str, range(N)))
        assert list(map(str, data.where_scored(data.y))) == [str(v) for v in y if v is not None]


@pytest.mark.parametrize("lines", [True, False])
def test_json(saved, table, X, ids, y, lines):
    records = table.to_pylist()
    content = "\n".join(map(json.dumps, records)) if lines else json.dumps(records, indent=1)
    assert_same(read_file(saved(content)), X, ids, y)


def test_csv(saved, rng, X, ids, y):
    X = X.round(6)
    frame = pd.DataFrame({"id": ids, "label": y}, dtype=object)
    frame = frame.join(pd.DataFrame(X).add_prefix("x"))
    content = frame.to_csv(index=False, sep=str(rng.choice(list(",;\t"))))
    rows = slice(-1 if ids[-1] == "mean" else None)  # a spreadsheet's row of totals
    assert_same(read_file(saved(content)), X, ids, y, rows)


def test_arff(saved, rng, X, ids, y):
    kinds = rng.choice(["NUMERIC", "REAL", "INTEGER"], X.shape[1])
    attributes = [
        ("id", "STRING" if isinstance(ids[1], str) else "INTEGER"),
        *((f"x {j}", kind) for j, kind in enumerate(kinds)),
        ("class", sorted({str(value) for value in y if value is not None})),
    ]
    rows = [[id_, *x, label] for id_, x, label in zip(ids, X.tolist(), y, strict=True)]
    content = arff.dumps({"relation": "r", "attributes": attributes, "data": rows})
    assert_same(read_file(saved(content)), X, ids, y)


def test_matrix_market_with_its_lists(tmp_path, rng, seed):
    X = sparse.random_array((N, [N, 30, 70][seed % 3]), density=0.2, rng=rng)
    sample, name = ["", "GSM1_"][seed % 2], rng.choice(["matrix", "counts"])
    scipy.io.mmwrite(tmp_path / f"{sample}{name}.mtx", X.T)
    types = rng.choice(["Gene Expression", "Antibody Capture", "Peaks"], X.shape[1])
    genes = pd.DataFrame({"id": "E", "name": [f"g{j}" for j in range(len(types))], "type": types})
    genes.to_csv(tmp_path / f"{sample}features.tsv.gz", sep="\t", header=False, index=False)
    (tmp_path / f"{sample}barcodes.tsv").write_text("".join(f"c{i}\n" for i in range(N)))
    for variable in (None, "Peaks", "all"):
        data = read_file(tmp_path, options=ReadOptions(variable=variable))
        kept = (types == (variable or "Gene Expression")) | (variable == "all")
        np.testing.assert_array_equal(data.X.toarray(), X.toarray()[:, kept])
        assert (data.columns, data.ids[-1]) == (list(genes["name"][kept]), f"c{N - 1}")
        assert "of Antibody Capture" in " ".join(data.notes)


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("writer", ["write_h5ad", "write_zarr"])
def test_anndata(tmp_path, rng, seed, X, writer):
    form = [np.asarray, sparse.csr_matrix, sparse.csc_matrix][seed % 3]
    ids, y = [f"{i:03}" for i in rng.permutation(N)], rng.choice(["T", "B", None], N)
    cells = anndata.AnnData(form(X), pd.DataFrame({"cell_type": pd.Categorical(y)}, ids))
    cells.layers["counts"], cells.obsm["X_pca"] = form(2 * X), X[:, :2]
    matrices = {None: X, "layers/counts": 2 * X, "obsm/X_pca": X[:, :2], "X_pca": X[:, :2]}
    if seed % 2:
        cells.raw, matrices["raw/X"] = anndata.AnnData(form(3 * X)), 3 * X
    getattr(cells, writer)(tmp_path / "a")
    for variable, values in matrices.items():
        data = read_file(tmp_path / "a", options=ReadOptions(variable=variable))
        assert_same(data, values, ids, y)


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr_is_decoded_as_xarray_decodes_it(tmp_path, rng, seed, version):
    X = np.where(rng.random((N, 5)) < 0.1, np.nan, rng.uniform(0, 20, (N, 5)))
    y = np.where(rng.random(N) < 0.2, np.nan, rng.integers(3, size=N))
    packing = [
        {"dtype": "i2", "_FillValue": -9999, "scale_factor": 0.01, "add_offset": 5.0},
        {"dtype": "f4", "_FillValue": -9999.0},
        {"dtype": "u1", "_FillValue": 255, "scale_factor": 0.1},
        {"dtype": "f8", "_FillValue": None, "missing_value": 1e20},
        {"dtype": "f4", "_FillValue": 9.96921e36},
        {},
    ][seed]
    encoding = {"X": packing | {"chunks": (10, 3)}, "label": {"dtype": "i1", "_FillValue": -1}}
    arrays = xr.Dataset({"X": (("row", "band"), X), "label": ("row", y)})
    arrays.to_zarr(tmp_path / "a", encoding=encoding, zarr_format=version)
    data = read_file(tmp_path / "a")
    np.testing.assert_array_equal(data.X, xr.open_zarr(tmp_path / "a")["X"])
    np.testing.assert_allclose(data.X, X, atol=0.051)
    assert list(data.where_scored(data.y)) == list(y[~np.isnan(y)])
