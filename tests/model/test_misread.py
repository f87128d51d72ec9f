"""Each container gives what the plainest form of the same values gives."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray
from omegaconf import OmegaConf
from scipy import sparse

import kronfw
from kronfw import KrTRR
from kronfw._data import read_file
from kronfw.metrics import clustering_accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def labels_of(X, **keys):
    return KrTRR(3, random_state=0).fit(X, **keys).labels_


def test_a_polars_enum_is_nominal(tmp_path):
    rng, y = np.random.default_rng(0), np.arange(150) % 3
    levels = np.array(list("abcdef"))
    text = pl.DataFrame({f"c{j}": rng.permutation(levels)[2 * y + j % 2] for j in range(6)})
    enums = text.cast(pl.Enum(levels))
    enums.write_parquet(tmp_path / "a.parquet")
    for X in (enums, enums.to_arrow(), read_file(tmp_path / "a.parquet").X):
        model = KrTRR(3, random_state=0).fit(X)
        assert "ranks" not in model._state.preprocessor.encoder.summary_
        assert np.array_equal(model.labels_, labels_of(text))


def test_a_data_array_is_matched_by_its_labelled_columns(planes):
    X = xarray.DataArray(planes[0], coords={"dim_1": [f"x{j}" for j in range(planes[0].shape[1])]})
    model = KrTRR(3, random_state=0).fit(X)
    assert np.array_equal(model.predict(X[:, ::-1]), model.predict(planes[0]))


@pytest.mark.parametrize("dtype", [pl.Int64, pl.Int128])
def test_large_known_classes_stay_apart_beside_nulls(planes, dtype):
    X, y = planes
    known = [2**60 + int(c) if i % 5 == 0 else None for i, c in enumerate(y)]
    model = KrTRR(3, random_state=0).fit(X, known=pl.Series(known, dtype=dtype))
    assert sorted(model.cluster_classes_) == [2**60, 2**60 + 1, 2**60 + 2]


def test_int128_columns_are_numbers(planes):
    whole = pl.DataFrame((1_000 * planes[0]).astype(int))
    assert np.array_equal(labels_of(whole.cast(pl.Int128)), labels_of(whole))


def test_vectors_may_be_backed_by_arrow(planes, tmp_path):
    pd.DataFrame({"embedding": list(planes[0])}).to_parquet(tmp_path / "a.parquet")
    frame = pd.read_parquet(tmp_path / "a.parquet", dtype_backend="pyarrow")
    for X in (frame, frame["embedding"]):
        model = KrTRR(3, random_state=0).fit(X)
        assert clustering_accuracy(planes[1], model.predict(X)) == 1


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_matrix])
def test_dask_chunks_may_be_sparse(planes, form):
    X = pytest.importorskip("dask.array").from_array(planes[0], (40, -1))
    assert np.array_equal(labels_of(X.map_blocks(form)), labels_of(X))


def test_a_range_of_counts_may_come_from_hydra(planes, tmp_path):
    model = KrTRR(OmegaConf.create([2, 5]), random_state=0).fit(planes[0])
    kronfw.save_model(model, tmp_path / "m.npz")
    assert (model.n_clusters_, kronfw.load_model(tmp_path / "m.npz").n_clusters) == (3, (2, 5))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
@pytest.mark.parametrize("form", ["({})", "{}-"])
def test_negatives_may_be_written_as_accountants_do(tmp_path, form, delimiter, mark):
    values = np.random.default_rng(0).normal([-1, 0, 3], size=(40, 3)).round(2)
    values[:8, 0] = -0.65
    cells = [[form.format(-v) if v < 0 else f"{abs(v)}" for v in row] for row in values]
    lines = [delimiter.join(row).replace(".", mark) for row in [["a", "b", "c"], *cells]]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert np.allclose(read_file(tmp_path / "a.csv").X, values)


def test_bracketed_cells_are_data_in_the_first_row_unless_they_number_the_columns(tmp_path):
    body = "a,(1.5),(0.5),2\nb,(2.5),(1),3.5\nc,1,2.5,0.5\nd,4.5,1,1\n"
    for header in ("id,x,y,z", "id,(1),(2),(3)"):
        (tmp_path / "a.csv").write_text(f"{header}\n{body}")
        assert read_file(tmp_path / "a.csv").X[:, 0].tolist() == [-1.5, -2.5, 1, 4.5]


@pytest.mark.parametrize("line", ["length,width,depth\n", "length;width", "a\tb\n\n"])
def test_a_file_with_only_a_header_is_told_so(tmp_path, line):
    (tmp_path / "a.csv").write_text(line)
    with pytest.raises(kronfw.InputError, match="no rows of data"):
        read_file(tmp_path / "a.csv")


def test_a_reconstruction_has_the_files_own_columns_in_its_order(command):
    rng, y = np.random.default_rng(0), np.arange(150) % 3
    table = pd.DataFrame({"mass": 1_000 * (3 + y) + rng.normal(0, 30, 150)})
    table["island"] = np.array(["Biscoe", "Dream", "Torgersen"])[y]
    table["bill"] = 40 - 8 * y + rng.normal(0, 0.3, 150)
    for given in (table, table.drop(columns="island")):
        given.to_csv("a.csv", index=False)
        given.iloc[:, ::-1].to_csv("b.csv", index=False)
        fit = "labels=none", "n_clusters=3", "save_model=m.npz"
        command("input=a.csv", *fit, "reconstruction=ra.csv")
        command("input=b.csv", "labels=none", "load_model=m.npz", "reconstruction=rb.csv")
        for name in "ab":
            found, expected = pd.read_csv(f"r{name}.csv"), pd.read_csv(f"{name}.csv")
            pd.testing.assert_frame_equal(found, expected, rtol=0.05)


def test_a_column_with_the_other_decimal_mark_is_named(tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 3))
    lines = [f"{a:.3f};{b:.3f}".replace(".", ",") + f";({abs(c):.3f})" for a, b, c in values]
    (tmp_path / "t.csv").write_text("\n".join(["a;b;c", *lines]))
    notes = read_file(tmp_path / "t.csv").notes
    assert any(note.endswith("has another decimal mark: column 3 (c).") for note in notes)
