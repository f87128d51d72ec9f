"""Keeps what a command writes apart from what any of its jobs reads, and from the store."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._cli.overrides import listed, values_of
from kronfw._data import check_writable
from kronfw._data.output import is_folder
from kronfw._runs.tracker import store_paths

_REPLACING_KEYS = ("output", "output_table", "reconstruction", "report", "save_model")
OUTPUT_KEYS = (*_REPLACING_KEYS, "to_label")  # that one only gains rows, so it may also be known=
_INPUT_KEYS = ("input", "labels", "load_model", "data.path", "data.labels")


def numbered(path: str, job: int) -> str:
    """Name a job's file in a sweep, whose jobs would otherwise overwrite each other's."""
    file = Path(path)
    return str(file.parent / f"{file.stem}-{job}{file.suffix}") + "/" * is_folder(path)


def check_job(config: Config) -> None:
    inputs = [*map(config.get, ("input", "labels", "load_model")), *config["data"].values()]
    outputs = [config[key] for key in OUTPUT_KEYS if config[key]]
    stores = [config["tracking"]["uri"]]
    _check(outputs, inputs, stores)
    _check([config[key] for key in _REPLACING_KEYS if config[key]], listed(config["known"]), stores)
    if len({*map(_resolved, outputs)}) < len(outputs):
        raise InputError(f"Two of {'=, '.join(OUTPUT_KEYS)}= name the same file.")


def check_command(
    jobs: Sequence[Sequence[str]], replay: str | None, tables: Sequence[str] | None = None
) -> None:
    """Check, before the first job starts, what no job can see by itself.

    ``jobs`` holds each job's overrides. A sweep gives ``tables``, the files that it writes itself.
    """
    values = list(map(values_of, jobs))

    def texts(job: Config, *keys: str) -> list[str]:
        return [job[key] for key in keys if job.get(key) and isinstance(job[key], str)]

    def written(*keys: str) -> list[str]:
        return [
            path if tables is None else numbered(path, number)
            for number, job in enumerate(values)
            for path in texts(job, *keys)
        ]

    def given(*keys: str) -> list[str]:
        return list(dict.fromkeys(path for job in values for path in texts(job, *keys)))

    outputs = written(*OUTPUT_KEYS)
    stores = given("tracking.uri") or [""]  # the default store
    _check([*outputs, *(tables or [])], [replay, *given(*_INPUT_KEYS)], stores)
    _check([*written(*_REPLACING_KEYS), *(tables or [])], given("known"), stores)
    if {*map(_resolved, outputs)} & {*map(_resolved, tables or [])}:
        raise InputError("table= names a file that a job writes too.")


def _resolved(path: str) -> Path:
    return Path(path).expanduser().resolve()


def _check(outputs: Iterable[str], inputs: Sequence[Any], stores: Sequence[str | None]) -> None:
    owned = [path for uri in stores for path in store_paths(uri)]
    for output in outputs:
        if any(map(_resolved(output).is_relative_to, owned)):
            raise InputError(f"Cannot write {output}: it belongs to the tracking store.")
        check_writable(output, inputs=inputs, parts=True)
