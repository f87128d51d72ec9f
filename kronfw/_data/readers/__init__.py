"""A module for each family of formats, imported only when a file needs it.

Each has ``load(path, request)``, which returns a `Source`. Most return a ``Table`` or
``Variables``, so points, labels and ids are told apart in the same way in every format.
"""

from __future__ import annotations

import zipfile
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import Protocol

import numpy as np

from kronfw._chunked import require_dask
from kronfw._data.dataset import Dataset
from kronfw._data.options import Request
from kronfw._errors import InputError

_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0": "matlab",
    b"MATLAB 7.": "hdf5",
    b"\x89HDF": "hdf5",
    b"PAR1": "parquet",
}
_ZARR_MARKERS = ("zarr.json", ".zarray", ".zgroup")
_CHUNKED = ("zarr_chunks", "parquet_chunks")
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted Excel file. Save it as .xlsx or CSV.",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "it is a pickle, which could run code when read. Save it as .npz or Parquet."
    ),
    (b"\x89PNG", b"\xff\xd8\xff"): "it is one image. Give the folder of images.",
}


class Source(Protocol):
    """An opened file."""

    @property
    def names(self) -> Collection[str]:
        """Its columns or variables."""

    def dataset(self, request: Request) -> Dataset:
        """Take it as points."""

    def labels(self, points: Dataset) -> np.ndarray:
        """Take it as the true labels of points from another file."""


def open_source(path: Path, request: Request) -> Source:
    name = _format(path)
    if request.chunked and name == "parquet":
        name = "parquet_chunks"
    if name in _CHUNKED:
        require_dask()
    elif request.chunked:
        raise InputError("the workers of scheduler= read only Zarr and Parquet.")
    return import_module(f"{__name__}.{name}").load(path, request)


def _format(path: Path) -> str:
    """Go by the content, since names such as ``zip.test`` say nothing."""
    if path.is_dir():
        if any((path / marker).exists() for marker in _ZARR_MARKERS):
            return "zarr_chunks"
        return "parquet_chunks" if any(path.glob("*.parquet")) else "images"
    if not path.is_file():
        raise InputError("it is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        start = file.read(16)
    for signatures, reason in _REFUSED.items():
        if start.startswith(signatures):
            raise InputError(reason)
    for signature, name in _SIGNATURES.items():
        if start.startswith(signature):
            return name
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "excel"
        if any(member.endswith(".npy") for member in members):
            return "npy"
        raise InputError("it is an archive, but not .npz or .xlsx. Unpack it, or save it as CSV.")
    # MATLAB's version 4 has no signature.
    return "matlab" if path.suffix.lower() == ".mat" and b"\0" in start else "text"
