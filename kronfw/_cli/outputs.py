"""Keeps what a command writes off its inputs, the store, and the user's other files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._base.files import check_local
from kronfw._base.ownership import LABELS, MODEL, PAGE, check_replaceable, check_suffix, claim
from kronfw._cli.composition import Config
from kronfw._cli.overrides import listed, values_of
from kronfw._data import check_writable
from kronfw._data.known import check_no_answers
from kronfw._data.output import is_folder
from kronfw._runs.tracker import store_paths

SUFFIXES = {
    "output": LABELS,
    "output_table": (".csv", ".tsv", ".parquet"),
    "reconstruction": (".csv", ".npy"),
    "report": PAGE,
    "save_model": MODEL,
}
_REPLACING_KEYS = tuple(SUFFIXES)
OUTPUT_KEYS = (*_REPLACING_KEYS, "to_label")  # that one only gains rows, so it may also be known=
_INPUT_KEYS = ("input", "labels", "load_model", "data.path", "data.labels")


def numbered(path: str, job: int) -> str:
    """Name a job's file in a sweep, whose jobs would otherwise overwrite each other's."""
    file = Path(path)
    return str(file.parent / f"{file.stem}-{job}{file.suffix}") + "/" * is_folder(path)


def check_job(config: Config, *, typed: bool) -> None:
    """``typed`` says that the outputs have the names that the user gave, and no job's number."""
    inputs = [*map(config.get, ("input", "labels", "load_model")), *config["data"].values()]
    outputs = [config[key] for key in OUTPUT_KEYS if config[key]]
    stores = [config["tracking"]["uri"]]
    _check(outputs, inputs, stores)
    _check([config[key] for key in _REPLACING_KEYS if config[key]], listed(config["known"]), stores)
    if len({*map(_resolved, outputs)}) < len(outputs):
        raise InputError(f"Two of {'=, '.join(OUTPUT_KEYS)}= name the same file.")
    for key in _REPLACING_KEYS:
        if config[key]:
            _check_replaced(key, config[key], typed)


@contextmanager
def delivering(config: Config, key: str, *, typed: bool) -> Iterator[str]:
    """Yield an output's path. A file may have come there during the fit, so it is checked again."""
    path, fitting = config[key], SUFFIXES[key] if typed else ()
    check_replaceable(path, fitting)
    yield path
    claim(path, fitting)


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
    for number, job in enumerate(values if tables is not None else []):
        for key in _REPLACING_KEYS:
            for path in texts(job, key):
                _check_replaced(key, numbered(path, number), typed=False)


def _check_replaced(key: str, path: str, typed: bool) -> None:
    if is_folder(path):
        return
    check_suffix(path, SUFFIXES[key])
    check_replaceable(path, SUFFIXES[key] if typed else ())
    check_no_answers(path)


def _resolved(path: str) -> Path:
    return Path(path).expanduser().resolve()


def _check(outputs: Iterable[str], inputs: Sequence[Any], stores: Sequence[str | None]) -> None:
    for source in inputs:
        check_local(source)
    owned = [path for uri in stores for path in store_paths(uri)]
    for output in outputs:
        if any(map(_resolved(output).is_relative_to, owned)):
            raise InputError(f"Cannot write {output}: it belongs to the tracking store.")
        check_writable(output, inputs=inputs, parts=True)
