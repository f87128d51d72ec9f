"""Keeps what a command writes off its inputs, the store, and the user's other files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._base.files import check_local
from kronfw._base.ownership import LABELS, MODEL, PAGE, check_replaceable, check_suffix, claim
from kronfw._config.composition import Config
from kronfw._config.overrides import listed, values_of
from kronfw._data import check_writable
from kronfw._data.answers import check_no_answers
from kronfw._data.output import is_folder
from kronfw._runs.uris import store_paths

SUFFIXES = {
    "output": LABELS,
    "output_table": (".csv", ".tsv", ".parquet"),
    "reconstruction": (".csv", ".npy"),
    "report": PAGE,
    "save_model": MODEL,
}
TABLE_SUFFIXES = (".md", ".csv", ".tex")
_REPLACING_KEYS = tuple(SUFFIXES)
OUTPUT_KEYS = (*_REPLACING_KEYS, "to_label")  # that one only gains rows, so it may also be known=
_INPUT_KEYS = ("input", "labels", "load_model", "data.path", "data.labels")


def numbered(path: str, job: int) -> str:
    """Name a job's file in a sweep, whose jobs would otherwise overwrite each other's."""
    file = Path(path)
    name = str(file.parent / f"{file.stem}-{job}{file.suffix}")
    return f"{name}/" if is_folder(path) else name


def check_job(config: Config, *, typed: bool) -> None:
    """``typed`` says that the outputs have the names that the user gave, and no job's number."""
    inputs = [config["input"], config["labels"], config["load_model"], *config["data"].values()]
    outputs = [config[key] for key in OUTPUT_KEYS if config[key]]
    replacing = {key: config[key] for key in _REPLACING_KEYS if config[key]}
    stores = [config["tracking"]["uri"]]
    _check(outputs, inputs, stores)
    _check(replacing.values(), listed(config["known"]), stores)
    if len({*map(_resolved, outputs)}) < len(outputs):
        raise InputError(f"Two of {'=, '.join(OUTPUT_KEYS)}= name the same file.")
    for key, path in replacing.items():
        _check_replaced(key, path, typed)


@contextmanager
def delivering(config: Config, key: str, *, typed: bool) -> Iterator[str]:
    """Yield an output's path. A file may have come there during the fit, so it is checked again."""
    path = config[key]
    suffixes = SUFFIXES[key] if typed else ()
    check_replaceable(path, suffixes)
    yield path
    claim(path, suffixes)


def check_command(overrides: Sequence[str], replay: str | None) -> None:
    """Check the outputs as they were typed, before Hydra writes anything."""
    values = values_of(overrides)
    _check_together([values], [_paths(values, OUTPUT_KEYS)], [], replay)


def check_sweep(jobs: Sequence[Sequence[str]], replay: str | None, tables: Sequence[str]) -> None:
    """Check, before the first job starts, what no job can see by itself.

    ``jobs`` holds each job's overrides, and ``tables`` the files that the sweep itself writes.
    """
    values = list(map(values_of, jobs))
    outputs = [
        {key: numbered(path, number) for key, path in _paths(job, OUTPUT_KEYS).items()}
        for number, job in enumerate(values)
    ]
    _check_together(values, outputs, tables, replay)
    written = {_resolved(path) for job in outputs for path in job.values()}
    if not written.isdisjoint(map(_resolved, tables)):
        raise InputError("table= names a file that a job writes too.")
    for job in outputs:
        for key, path in _paths(job, _REPLACING_KEYS).items():
            _check_replaced(key, path, typed=False)


def _check_together(
    values: Sequence[Config], outputs: Sequence[Config], tables: Sequence[str], replay: str | None
) -> None:
    """No job's output may be any job's input, or part of any job's store."""
    stores = _all_paths(values, ["tracking.uri"]) or [""]  # the default store
    inputs = [replay, *_all_paths(values, _INPUT_KEYS)]
    _check([*_all_paths(outputs, OUTPUT_KEYS), *tables], inputs, stores)
    _check([*_all_paths(outputs, _REPLACING_KEYS), *tables], _all_paths(values, ["known"]), stores)


def _paths(job: Config, keys: Sequence[str]) -> dict[str, str]:
    return {key: job[key] for key in keys if job.get(key) and isinstance(job[key], str)}


def _all_paths(jobs: Sequence[Config], keys: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(path for job in jobs for path in _paths(job, keys).values()))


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
