"""What the jobs of a sweep hand back, in files that outlast a pool of workers."""

from __future__ import annotations

import pickle
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kronfw._cli.composition import Config
from kronfw._cli.sweep.plan import Plan, Sweep

COMPARED_ROWS = 5_000  # enough for two digits of agreement


@dataclass
class Job:
    """What a job hands back. Jobs with the same ``rows`` have ``labels`` for the same points."""

    status: int = 0
    metrics: dict[str, float] = field(default_factory=dict)
    trials: dict[int, dict[str, float]] = field(default_factory=dict)  # by seed
    resumed: int = 0  # the number of trials that came from the journal
    data: str = ""  # how the data was read
    files: list[str] = field(default_factory=list)  # that it wrote for the user
    warnings: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)  # the settings that a method can choose
    tracking: Config | None = None
    rows: str = ""
    labels: Any = None


@dataclass(frozen=True)
class Slot:
    """A job's place in its sweep. ``folder`` is temporary, and only its owner can write to it."""

    sweep: Sweep
    number: int
    folder: Path

    @property
    def plan(self) -> Plan:
        return self.sweep.plans[self.number]

    @property
    def title(self) -> str:
        name = f" ({self.sweep.name(self.plan)})" if self.sweep.compares else ""
        return f"job {self.number}{name}"

    def start(self) -> None:
        self._write("started", b"")

    def finish(self, job: Job) -> None:
        self._write("finished", pickle.dumps(job))

    @property
    def has_started(self) -> bool:
        return self._file("started").exists()

    @property
    def is_finished(self) -> bool:
        return self._file("finished").exists()

    def result(self) -> Job:
        return pickle.loads(self._file("finished").read_bytes())

    def _file(self, state: str) -> Path:
        return self.folder / f"{self.number}.{state}"

    def _write(self, state: str, content: bytes) -> None:
        with suppress(OSError):  # a worker on another machine may not see the folder
            self._file("part").write_bytes(content)
            self._file("part").replace(self._file(state))
