"""A fit on Dask, of more data than one worker may hold."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import inputs
from benchmarks.contenders import kronfw
from benchmarks.measure import Measurement, fit_once, in_new_process, prepare
from benchmarks.report import table

_SHAPE = 2_000_000, 500
_WORKER_LIMIT, _CHUNK_SIZE = "1GB", "64MB"


def dask(options: Namespace) -> Iterator[str]:
    """Two Dask workers, on data four times the memory limit of either."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        in_new_process(_write, folder)
        title = f"{_SHAPE[0]:,} × {_SHAPE[1]}, {4 * np.prod(_SHAPE) / 1e9:.1f} GB"
        rows = {
            "One process": in_new_process(_fit, folder, True),
            f"Two workers of {_WORKER_LIMIT}; the memory is the client's": in_new_process(
                _on_workers, folder
            ),
        }
    yield from table(title, rows.items())


def _write(folder: Path) -> None:
    import zarr

    X, y = inputs.synthetic(_SHAPE[0], n_subspaces=10, ambient=_SHAPE[1], noise=0.002)
    zarr.create_array(folder / "X", data=X, chunks=(10_000, _SHAPE[1]), compressors=None)
    np.save(folder / "y.npy", y)


def _read(folder: Path, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    import dask.array as da
    import zarr

    X = zarr.open_array(folder / "X")
    return X[...] if whole else da.from_zarr(X), np.load(folder / "y.npy")


def _on_workers(folder: Path) -> Measurement:
    from dask import config
    from distributed import Client

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        config.set({"array.chunk-size": _CHUNK_SIZE}),
        Client(n_workers=2, memory_limit=_WORKER_LIMIT, **local),
    ):
        return _fit(folder, False)


def _fit(folder: Path, whole: bool) -> Measurement:
    prepare(kronfw, *_read(folder, whole))
    return fit_once(kronfw)
