"""The readers that leave the points on the disk, for Dask."""

import json

import numpy as np
import pandas as pd
import pytest
import zarr

from kronfw import InputError, KrTRR
from kronfw._data import read_file


@pytest.fixture
def parts(tmp_path, planes):
    frame = pd.DataFrame(planes[0]).add_prefix("x").assign(label=planes[1])
    frame.insert(0, "id", [f"{row:03}" for row in range(90)])
    for part in range(15):
        frame[6 * part :][:6].to_parquet(tmp_path / f"part.{part}.parquet", index=False)
    return tmp_path


def test_a_folder_of_parquet_files_is_one_table_in_counting_order(parts, planes):
    dataset = read_file(parts)
    np.testing.assert_array_equal(dataset.X.compute(), planes[0])
    np.testing.assert_array_equal(dataset.y, planes[1])
    assert list(dataset.ids[:2]) == ["000", "001"]


def test_parts_with_other_columns_are_named(parts):
    pd.DataFrame({"other": [1.0]}).to_parquet(parts / "part.7.parquet")
    with pytest.raises(InputError, match=r"part\.7\.parquet and part\.0\.parquet"):
        read_file(parts)


@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_image_stack_is_read_as_rows(tmp_path, version):
    images = np.arange(20 * 8 * 6, dtype=np.uint16).reshape(20, 8, 6)
    zarr.create_array(tmp_path / "a", data=images, chunks=(7, 4, 6), zarr_format=version)
    dataset = read_file(tmp_path / "a")
    np.testing.assert_array_equal(dataset.X.compute(), images.reshape(20, -1))
    assert dataset.image_shape == (8, 6)


def test_a_damaged_zarr_chunk_is_named(tmp_path, planes):
    zarr.create_array(tmp_path / "a", data=planes[0], chunks=(30, 10))
    (tmp_path / "a" / "c" / "1" / "0").write_bytes(b"damaged")
    with pytest.raises(InputError, match="damaged"):
        KrTRR(3).fit(read_file(tmp_path / "a").X)


@pytest.mark.parametrize(
    ("claim", "message"),
    [({"compressor": {"id": "pickle"}}, "pickle"), ({"shape": [10**12, 10]}, "limit")],
)
def test_zarr_metadata_cannot_ask_for_pickle_or_too_much(tmp_path, planes, claim, message):
    zarr.create_array(tmp_path / "a", data=planes[0], zarr_format=2)
    file = tmp_path / "a" / ".zarray"
    file.write_text(json.dumps(json.loads(file.read_text()) | claim))
    with pytest.raises(InputError, match=message):
        read_file(tmp_path / "a")
