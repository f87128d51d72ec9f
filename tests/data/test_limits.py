import gzip
import struct
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from kronfw._base import limits
from kronfw._base.errors import InputError


@pytest.mark.parametrize("shape", [(10_000_000, 9), (1_000_000, 784)])
def test_real_sizes_pass(monkeypatch, shape):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=16e9))
    assert limits.check_array("X", shape, 8) == 8 * shape[0] * shape[1]


@pytest.mark.parametrize(
    ("shape", "message"), [((10**6, 10**6), "too large"), ((10**4, 10**3), "cut short")]
)
def test_a_numpy_header_cannot_claim_what_is_not_there(read, tmp_path, shape, message):
    with (tmp_path / "X.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "X.npy", "X.npy")
    for name in ("X.npy", "a.npz"):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)


def test_other_huge_claims_are_refused(read, saved, tmp_path):
    savemat(tmp_path / "a.mat", {"X": np.ones((7, 3))})
    small, huge = struct.pack("<2i", 7, 3), struct.pack("<2i", 10**6, 10**6)
    saved((tmp_path / "a.mat").read_bytes().replace(small, huge), "a.mat")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("X", (10**6, 10**3), "f4", chunks=True)
    book = openpyxl.Workbook()
    book.active["XFD20000"] = 1
    book.save(tmp_path / "a.xlsx")
    saved("1 2000000000:1\n", "a.svm")
    (tmp_path / "images").mkdir()
    saved("P5 10000 10000 255\n", "images/a.pgm")
    for name in ("a.mat", "a.h5", "a.xlsx", "a.svm", "images"):
        with pytest.raises(InputError, match="too large"):
            read(tmp_path / name)


def test_decompression_bombs_are_refused(read, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 10**5)
    zeros = np.zeros((10**6, 1))
    np.savez_compressed(tmp_path / "a.npz", X=zeros)
    pd.DataFrame(zeros, columns=["a"]).to_parquet(tmp_path / "a.parquet")
    saved(gzip.compress(b"0,0\n" * 10**6), "a.gz")
    for name in ("a.npz", "a.parquet", "a.gz"):
        with pytest.raises(InputError, match="claim to unpack"):
            read(tmp_path / name)
