"""What a job is told of its sweep, and what it hands back. Both may cross to another process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from kronfw._config.composition import Config


@dataclass(frozen=True)
class Cell:
    """What an experiment says of a job, besides its overrides.

    A ``peer`` runs in kronfw's place, with the customary ``preparation`` for a kind of data if one
    is named. ``sort`` orders the rows by class. ``paper`` is the accuracy to match. A cell
    with no ``trials`` is not run.
    """

    row: str
    peer: str | None = None
    preparation: str | None = None
    sort: bool = False
    kind: str = ""
    trials: int = 0
    paper: float | None = None
    paper_seconds: float | None = None


@dataclass(frozen=True)
class Place:
    """A job's place in its sweep. One that ``compares`` keeps a journal, and prints nothing."""

    sweep_id: str
    swept_keys: Sequence[str]
    compares: bool
    number: int
    name: str  # by what differs from the other jobs
    data: str  # the short name of its data set
    cell: Cell | None

    @property
    def title(self) -> str:
        return f"job {self.number} ({self.name})" if self.compares else f"job {self.number}"


@dataclass
class JobResult:
    """Filled in as the job goes, so that one that fails keeps its finished trials."""

    status: int = 0
    metrics: dict[str, float] = field(default_factory=dict)
    trials: dict[int, dict[str, float]] = field(default_factory=dict)  # by seed
    resumed: int = 0  # the number of trials that came from the journal
    data: str = ""  # how the data was read
    files: list[str] = field(default_factory=list)  # that it wrote for the user
    warnings: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)  # the settings that a method can choose
    tracking: Config | None = None
    digest: str = ""  # of the data; where two are equal, so are the points that have `labels`
    labels: Any = None


def hidden_tag(sweep_id: str) -> str:
    """Return the tag of the runs that a sweep's link hides, so that it shows one run a job."""
    return f"{sweep_id}-trials"
