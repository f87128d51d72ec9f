"""The file formats. Each has a module, which is imported only when a file needs it."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import kronfw
from kronfw_plugins.readers import signatures


@kronfw.hookimpl
def kronfw_readers() -> dict[str, Callable[..., Any]]:
    return {
        ".csv": _reader("text", "CSV, JSON, ARFF, libsvm, word vectors, prose; any other file."),
        ".npy": _reader("npy", "A NumPy array.", signatures.is_npy),
        ".npz": _reader("npy", "NumPy arrays, or a SciPy sparse array.", signatures.is_npz),
        ".h5": _reader("hdf5", "HDF5: also .h5ad, 10x, MATLAB 7.3.", signatures.is_hdf5),
        ".mat": _reader("matlab", "MATLAB up to version 7.", signatures.is_matlab),
        ".xlsx": _reader("excel", "An Excel workbook.", signatures.is_excel),
        ".zarr": _reader(
            "zarr_chunks", "A Zarr array, group or AnnData.", signatures.is_zarr, chunks=True
        ),
        ".parquet": _reader(
            "parquet", "Parquet, or a folder of it.", signatures.is_parquet, chunks=True
        ),
        ".mtx": _reader(
            "matrix_market", "Matrix Market, or a 10x folder.", signatures.is_matrix_market
        ),
        ".png": _reader("images", "A PNG image of true labels.", signatures.is_png),
        "/": _reader("images", "A folder of images; any other folder."),
    }


def _reader(
    module: str, about: str, recognises: Callable[[Path], bool] | None = None, chunks: bool = False
) -> Callable[..., Any]:
    def read(path: Path, **options: Any) -> Any:
        return import_module(f"{__name__}.{module}").read(path, **options)

    read.__doc__ = about
    vars(read)["makes_chunks"] = chunks
    if recognises:
        vars(read)["recognises"] = recognises
    return read
