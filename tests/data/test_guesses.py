"""Axes, dates, indexes and names that a reader could take for something else."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray

from kronfw import InputError


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    "sizes",
    [{"time": 100, "y": 16, "x": 16}, {"station": 100, "time": 48}, {"site": 9, "class": 4}],
)
def test_a_coordinate_is_neither_the_truth_nor_the_samples(read, tmp_path, sizes, version):
    pytest.importorskip("zarr")
    values, last = np.random.default_rng(0).normal(size=[*sizes.values()]), [*sizes][-1]
    coordinates = {name: np.arange(size) // 2 for name, size in sizes.items()}
    coordinates["season"] = last, np.arange(sizes[last]) % 2
    array = xarray.DataArray(values, coordinates, list(sizes), name="heat")
    array.to_zarr(tmp_path / "a.zarr", zarr_format=version)
    data = read(tmp_path / "a.zarr")
    assert data.y is None
    np.testing.assert_array_equal(data.X, values.reshape(len(values), -1))
    assert len(read(tmp_path / "a.zarr", labels=next(iter(sizes))).y) == len(values)


def test_a_dimension_scale_of_hdf5_is_an_axis_too(read, tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["heat"], file["y"] = np.ones((30, 8)), np.arange(8)
        file["y"].make_scale()
    data = read(tmp_path / "a.nc")
    assert (data.X.shape, data.y) == ((30, 8), None)


def test_a_scene_of_few_bands_is_offered_as_one(read, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"scene": np.random.default_rng(0).random((50, 50, 4))})
    assert "read.cube=true" in " ".join(read(tmp_path / "a.mat").notes)
    assert read(tmp_path / "a.mat", cube=True).X.shape == (2500, 4)


def test_the_words_in_an_arff_name_are_no_type(read, saved):
    data = read(
        saved(
            "@relation r\n@attribute 'zone integer code' {3,7}\n"
            "@attribute \"owns real estate\" {yes,no}\n@attribute 'the date due' integer\n"
            "@attribute class {a,b}\n@data\n3,yes,1.5,a\n7,no,2,b\n3,no,3,a\n7,yes,4,b\n"
        )
    )
    assert data.X.to_dict("list") == {
        "zone integer code": ["3", "7", "3", "7"],
        "owns real estate": ["yes", "no", "no", "yes"],
        "the date due": [1.5, 2, 3, 4],
    }


@pytest.mark.parametrize("where", ["a.parquet", "."])
def test_periods_are_left_out_like_dates(read, tmp_path, where):
    pytest.importorskip("dask")
    months = pd.period_range("2020-01", periods=3, freq="M").repeat(4)
    days = months.to_timestamp()
    table = pd.DataFrame({"month": months, "day": days, "date": days.date, "a": 0.5, "b": 1.5})
    table.to_parquet(tmp_path / "a.parquet")
    data = read(tmp_path / where)
    assert (data.columns, data.y) == (["a", "b"], None)


@pytest.mark.parametrize("name", [None, "sample"])
@pytest.mark.parametrize("filtered", [0, 1])
def test_a_filtered_part_is_read_with_the_others(read, tmp_path, name, filtered):
    pytest.importorskip("dask")
    table = pd.DataFrame(np.random.default_rng(0).random((10, 2)), columns=[*"ab"])
    parts = [table[:5].rename_axis(name), table[5:].rename_axis(name)]
    parts[filtered] = parts[filtered].iloc[[0, 1, 4]]
    for number, part in enumerate(parts):
        part.to_parquet(tmp_path / f"part-{number}.parquet")
    data, whole = read(tmp_path), pd.concat(parts)
    np.testing.assert_array_equal(data.X, whole)
    assert data.ids is None if name is None else list(data.ids) == list(map(str, whole.index))


@pytest.mark.parametrize(
    "content",
    [
        b"ply\nformat binary_little_endian 1.0\n",
        b"ply\nformat ascii 1.0\nelement face 2\n",
        b"LASF\0\0\x01\xfe" * 9 + b"x" * 99,
    ],
)
def test_another_format_is_called_that(read, saved, content):
    with pytest.raises(InputError, match="not a format that kronfw reads"):
        read(saved(content))


def test_true_labels_and_codes_stay_as_written(read, saved):
    rows = [f"{i}.5,{i % 3},{['02134', '10001'][i % 2]},1.1{'0' * (i % 2)}" for i in range(8)]
    path = saved("\n".join(["a,b,zip,version", *rows]))
    data = read(path, labels="version")
    assert list(data.y[:2]) == ["1.1", "1.10"]
    assert list(data.X["zip"][:2]) == ["02134", "10001"]
    assert read(path).y is None
    truth = saved("7\n007\n" * 4, "truth.csv")
    assert list(read(path, labels=truth).y[:2]) == ["7", "007"]
