"""The finished trials of a comparison or an experiment, a line each, so that it can resume."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kronfw._base.errors import InputError
from kronfw._base.files import writing
from kronfw._config.composition import Config
from kronfw._config.outputs import OUTPUT_KEYS
from kronfw._data import check_writable
from kronfw._jobs.fingerprint import fingerprint
from kronfw._jobs.place import Cell, JobResult

_FORMAT = 2  # the first had no warnings


class Finished(NamedTuple):
    metrics: dict[str, float]
    warnings: Sequence[str]


def journal_path(experiment: Config) -> Path:
    """An experiment has a journal beside its page. All other sweeps share one."""
    name = experiment["name"] or "sweeps"
    if experiment["name"] and experiment["quick"]:
        name += "-quick"
    return Path(experiment["results"], f"{name}.jsonl").expanduser()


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


def read_journal(path: Path) -> dict[str, Finished]:
    """Lines are only ever added, and the last one for a trial counts. No metrics means not done."""
    if not path.exists():
        return {}
    trials = {}
    for line in path.read_bytes().splitlines():
        with suppress(ValueError, KeyError, TypeError):  # a line cut short is run again
            entry = json.loads(line)
            if entry["format"] in range(1, _FORMAT + 1):
                trials[entry["trial"]] = Finished(entry["metrics"], entry.get("warnings", []))
    return {key: trial for key, trial in trials.items() if trial.metrics}


class JobJournal:
    """One job's lines in the journal."""

    def __init__(self, config: Config, cell: Cell | None) -> None:
        self.path = journal_path(config["experiment"])
        self._fingerprint = fingerprint(config, cell)
        seeds = range(config["seed"], config["seed"] + config["trials"])
        # The first trial runs again if it has files to write.
        writes = any(config[key] for key in (*OUTPUT_KEYS, "log_model"))
        self._reusable = seeds[1:] if writes else seeds

    def recall(self, job: JobResult, finished: dict[str, Finished]) -> None:
        """Give the job its finished trials and their warnings."""
        for seed in self._reusable:
            trial = finished.get(self._key(seed))
            if trial:
                job.trials[seed] = trial.metrics
                job.warnings += [text for text in trial.warnings if text not in job.warnings]
        job.resumed = len(job.trials)

    def add(self, seed: int, trial: Finished) -> None:
        entry = {"format": _FORMAT, "trial": self._key(seed), **trial._asdict()}
        line = json.dumps(entry, default=float)
        with writing(self.path), self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")  # the break comes first, in case the last line was cut short

    def _key(self, seed: int) -> str:
        return json.dumps([self._fingerprint, seed])
