"""Recognises each format by a file's content, with no import of that format's library."""

from __future__ import annotations

import codecs
import os
import zipfile
from pathlib import Path

from kronfw_plugins.readers.decoding import open_bytes

MATRIX_MARKET_FILES = "[!.]*.[mM][tT][xX]*"
_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_IMAGE_SUFFIXES = (
    ".bmp",
    ".gif",
    ".jpeg",
    ".jpg",
    ".pgm",
    ".png",
    ".ppm",
    ".tif",
    ".tiff",
    ".webp",
)
_HIDDEN = (".", "_")  # as pyarrow's datasets have it


def is_npy(path: Path) -> bool:
    return _start(path).startswith(b"\x93NUMPY")


def is_npz(path: Path) -> bool:
    return _is_zip_with(path, ".npy")


def is_excel(path: Path) -> bool:
    return _is_zip_with(path, "xl/workbook.xml")


def is_hdf5(path: Path) -> bool:
    return _start(path).startswith((b"\x89HDF", b"MATLAB 7."))


def is_png(path: Path) -> bool:
    return _start(path).startswith(b"\x89PNG")


def is_matlab(path: Path) -> bool:
    start = _start(path)
    if start.startswith(b"MATLAB 5.0"):
        return True
    is_pickle = start.startswith(b"\x80")
    # Version 4 has no signature, and starts with a small integer.
    return path.suffix.lower() == ".mat" and b"\0" in start[:4] and not is_pickle


def is_matrix_market(path: Path) -> bool:
    if path.is_dir():
        return any(path.glob(MATRIX_MARKET_FILES))
    with open_bytes(path) as file:
        start: bytes = file.read(20)
    return start.removeprefix(codecs.BOM_UTF8).lower().startswith(b"%%matrixmarket")


def is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in ("zarr.json", ".zarray", ".zgroup"))


def is_parquet(path: Path) -> bool:
    """Of a folder, the first level that holds Parquet or images decides."""
    if not path.is_dir() or is_zarr(path):
        return _start(path).startswith(b"PAR1")
    for folder, subfolders, names in os.walk(path):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(_HIDDEN))
        visible = [name for name in names if not name.startswith(_HIDDEN)]
        not_images = [name for name in visible if not name.lower().endswith(_IMAGE_SUFFIXES)]
        if any(is_parquet_part(Path(folder, name)) for name in not_images):
            return True
        if len(not_images) < len(visible):
            break
    return False


def is_parquet_part(path: Path) -> bool:
    """A part that is named as Parquet counts even if it is damaged, so that no rows are lost."""
    return path.suffix.lower() in _PARQUET_SUFFIXES or _start(path).startswith(b"PAR1")


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(16)


def _is_zip_with(path: Path, ending: str) -> bool:
    if not _start(path).startswith(b"PK\x03\x04") or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(member.endswith(ending) for member in archive.namelist())
