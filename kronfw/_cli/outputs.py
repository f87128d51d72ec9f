"""Keeps what a command writes apart from what any of its jobs reads, and from the store."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._cli.overrides import choices_of
from kronfw._data import check_writable
from kronfw._data.output import is_folder
from kronfw._runs.tracker import store_paths

OUTPUT_KEYS = ("output", "output_table", "report", "save_model")
_INPUT_KEYS = ("input", "labels", "load_model", "data.path", "data.labels")


def numbered(path: str, job: int) -> str:
    """Name a job's file in a sweep, whose jobs would otherwise overwrite each other's."""
    file = Path(path)
    return str(file.parent / f"{file.stem}-{job}{file.suffix}") + "/" * is_folder(path)


def check_job(config: Config) -> None:
    inputs = [config["input"], config["labels"], config["load_model"], *config["data"].values()]
    outputs = [config[key] for key in OUTPUT_KEYS if config[key]]
    _check(outputs, inputs, [config["tracking"]["uri"]])
    if len({Path(output).expanduser().resolve() for output in outputs}) < len(outputs):
        raise InputError(f"Two of {'=, '.join(OUTPUT_KEYS)}= name the same file.")


def check_command(overrides: Sequence[str], replay: str | None, sweep: bool) -> None:
    """Check, before the first job starts, what no job can see by itself."""
    choices = choices_of(overrides)

    def texts(*keys: str) -> list[str]:
        return [v for key in keys for v in choices.get(key, []) if v and isinstance(v, str)]

    outputs = texts(*OUTPUT_KEYS)
    if sweep:
        jobs = range(math.prod(map(len, choices.values())))
        outputs = [numbered(path, job) for path in outputs for job in jobs]
    _check(outputs, [replay, *texts(*_INPUT_KEYS)], texts("tracking.uri") or [None])


def _check(outputs: Iterable[str], inputs: Sequence[Any], stores: Sequence[str | None]) -> None:
    owned = [path for uri in stores for path in store_paths(uri)]
    for output in outputs:
        if any(map(Path(output).expanduser().resolve().is_relative_to, owned)):
            raise InputError(f"Cannot write {output}: it belongs to the tracking store.")
        check_writable(output, inputs=inputs, parts=True)
