"""The finished trials of an experiment, a line each, so that it can resume."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from kronfw._cli.experiments.grid import Cell, Trial

_FORMAT = 1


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
        line = json.dumps({"format": _FORMAT, "trial": trial.key, "metrics": metrics})
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")  # the break comes first, in case the last line was cut short

    def forget(self, cell: Cell) -> None:
        for trial in cell.trials:
            if self._metrics.get(trial.key):
                self.add(trial, {})

    def pending(self, cell: Cell) -> list[Trial]:
        return [trial for trial in cell.trials if not self._metrics.get(trial.key)]

    def results(self, cell: Cell) -> list[dict[str, float]]:
        return [metrics for trial in cell.trials if (metrics := self._metrics.get(trial.key))]
