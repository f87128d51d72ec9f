"""Finds a comparison's finished trials in the journal, unless their data or code has changed."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from kronfw._cli.composition import Config
from kronfw._cli.experiments.grid import Trial
from kronfw._cli.experiments.journal import Journal
from kronfw._cli.outputs import OUTPUT_KEYS
from kronfw._cli.overrides import listed
from kronfw._cli.record import parameters
from kronfw._framework.kinds import PARTS
from kronfw._framework.registry import registry
from kronfw._runs.provenance import provenance

_FOLDER_KEYS = ("input", "data.path", "features.model")


def journal_path(results: str) -> Path:
    return Path(results, "sweeps.jsonl").expanduser()


class JobJournal:
    """The journal's entries for one job."""

    def __init__(self, config: Config) -> None:
        self._journal = Journal(journal_path(config["experiment"]["results"]))
        self._config, self._fingerprint = config, _fingerprint(config)

    def finished(self) -> dict[int, dict[str, float]]:
        """Return metrics by seed. The first trial runs again if it has files to write."""
        config = self._config
        if not config["experiment"]["resume"]:
            return {}
        writes = any(config[key] for key in (*OUTPUT_KEYS, "log_model"))
        seeds = range(config["seed"] + writes, config["seed"] + config["trials"])
        return {seed: found for seed in seeds if (found := self._journal.get(self._trial(seed)))}

    def add(self, seed: int, metrics: dict[str, float]) -> None:
        self._journal.add(self._trial(seed), metrics)

    def _trial(self, seed: int) -> Trial:
        return Trial(json.dumps([self._fingerprint, seed]), seed, None)


def _fingerprint(config: Config) -> str:
    """Hash the settings, the versions, and the size and time of each data and source file."""
    settings = parameters(config | dict.fromkeys(("seed", "trials", "n_jobs")))
    stamps = []
    for file in sorted({*_data_files(settings), *_source_files(config)}):
        with suppress(OSError):
            stamps.append([str(file), file.stat().st_size, file.stat().st_mtime_ns])
    text = json.dumps([settings, provenance(config), stamps], sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _data_files(settings: Config) -> Iterator[Path]:
    pairs = [(key, item) for key, value in settings.items() for item in listed(value)]
    for key, value in pairs:
        with suppress(TypeError, OSError, ValueError, RuntimeError):  # most values are not paths
            path = Path(value).expanduser()
            if path.is_file():
                yield path
            elif key in _FOLDER_KEYS:
                yield from path.rglob("*")


def _source_files(config: Config) -> Iterator[Path]:
    """An author edits a plugin between two runs of one command, and its version stays the same."""
    entries = [registry().find(kind, config[kind]["name"]) for kind in PARTS]
    entries += registry().entries["reader"].values()
    modules = (getattr(entry.value, "__module__", "") for entry in entries)
    for name in {"kronfw", *(module.partition(".")[0] for module in modules)}:
        package = sys.modules.get(name)
        for folder in getattr(package, "__path__", []):
            yield from Path(folder).rglob("*.py")
        if file := getattr(package, "__file__", None):
            yield Path(file)
