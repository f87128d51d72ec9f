"""The finished trials of an experiment or a comparison, a line each, so that it can resume."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.files import writing
from kronfw._cli.experiments.grid import Cell, Trial
from kronfw._data import check_writable

_FORMAT = 1


def check_journal(path: Path) -> None:
    """Make the journal's folder, or refuse it before any work."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path.parent}: {error.strerror}. "
            "Choose another folder with experiment.results=."
        ) from error
    check_writable(path, inputs=[])


class Journal:
    """Lines are only ever added, and the last one for a trial counts. No metrics means not done."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._metrics: dict[str, dict[str, float]] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, KeyError, TypeError):  # a line cut short is run again
                entry = json.loads(line)
                if entry["format"] == _FORMAT:
                    self._metrics[entry["trial"]] = entry["metrics"]

    def add(self, trial: Trial, metrics: dict[str, float]) -> None:
        self._metrics[trial.key] = metrics
        line = json.dumps(
            {"format": _FORMAT, "trial": trial.key, "metrics": metrics}, default=float
        )
        with writing(self._path), self._path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")  # the break comes first, in case the last line was cut short

    def get(self, trial: Trial) -> dict[str, float]:
        return self._metrics.get(trial.key, {})

    def forget(self, cell: Cell) -> None:
        for trial in filter(self.get, cell.trials):
            self.add(trial, {})

    def pending(self, cell: Cell) -> list[Trial]:
        return [trial for trial in cell.trials if not self.get(trial)]

    def results(self, cell: Cell) -> list[dict[str, float]]:
        return list(filter(None, map(self.get, cell.trials)))
