"""The file formats. Each has a module, which is imported only when a file needs it."""

from __future__ import annotations

import codecs
import os
import zipfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import kronfw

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


@kronfw.hookimpl
def kronfw_readers() -> dict[str, Callable[..., Any]]:
    return {
        ".csv": _reader("text", "CSV, JSON, ARFF, libsvm, word vectors, prose; any other file."),
        ".npy": _reader("npy", "A NumPy array.", _starts(b"\x93NUMPY")),
        ".npz": _reader("npy", "NumPy arrays, or a SciPy sparse array.", _holds(".npy")),
        ".h5": _reader(
            "hdf5", "HDF5: also .h5ad, 10x, MATLAB 7.3.", _starts(b"\x89HDF", b"MATLAB 7.")
        ),
        ".mat": _reader("matlab", "MATLAB up to version 7.", _is_matlab),
        ".xlsx": _reader("excel", "An Excel workbook.", _holds("xl/workbook.xml")),
        ".zarr": _reader("zarr_chunks", "A Zarr array, group or AnnData.", _is_zarr, chunks=True),
        ".parquet": _reader("parquet", "Parquet, or a folder of it.", _is_parquet, chunks=True),
        ".mtx": _reader("matrix_market", "Matrix Market, or a 10x folder.", _is_matrix_market),
        ".png": _reader("images", "A PNG image of true labels.", _starts(b"\x89PNG")),
        "/": _reader("images", "A folder of images; any other folder."),
    }


def _reader(
    module: str, about: str, recognises: Callable[[Path], bool] | None = None, chunks: bool = False
) -> Callable[..., Any]:
    def read(path: Path, **options: Any) -> Any:
        return import_module(f"{__name__}.{module}").read(path, **options)

    read.__doc__ = about
    vars(read).update(
        {"makes_chunks": chunks}, **({"recognises": recognises} if recognises else {})
    )
    return read


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(16)


def _starts(*signatures: bytes) -> Callable[[Path], bool]:
    return lambda path: _start(path).startswith(signatures)


def _holds(ending: str) -> Callable[[Path], bool]:
    def recognises(path: Path) -> bool:
        if not _start(path).startswith(b"PK\x03\x04") or not zipfile.is_zipfile(path):
            return False
        with zipfile.ZipFile(path) as archive:
            return any(member.endswith(ending) for member in archive.namelist())

    return recognises


def _is_matlab(path: Path) -> bool:
    start = _start(path)  # Version 4 has no signature.
    unsigned = path.suffix.lower() == ".mat" and b"\0" in start[:4] and start[:1] != b"\x80"
    return unsigned or start.startswith(b"MATLAB 5.0")


def _is_matrix_market(path: Path) -> bool:
    from kronfw_plugins.readers.decoding import open_bytes

    if path.is_dir():
        return any(path.glob("[!.]*.[mM][tT][xX]*"))
    with open_bytes(path) as file:
        return bool(
            file.read(20).lower().removeprefix(codecs.BOM_UTF8).startswith(b"%%matrixmarket")
        )


def _is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in ("zarr.json", ".zarray", ".zgroup"))


def is_parquet_file(path: Path) -> bool:
    """A part that is named as Parquet counts even if it is damaged, so that no rows are lost."""
    return path.suffix.lower() in _PARQUET_SUFFIXES or _start(path).startswith(b"PAR1")


def _is_parquet(path: Path) -> bool:
    """Of a folder, the first level that holds Parquet or images decides."""
    if not path.is_dir() or _is_zarr(path):
        return _start(path).startswith(b"PAR1")
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "_")))
        names = [name for name in names if not name.startswith((".", "_"))]
        others = [name for name in names if not name.lower().endswith(_IMAGE_SUFFIXES)]
        if any(is_parquet_file(Path(folder, name)) for name in others):
            return True
        if len(others) < len(names):
            break
    return False
