"""A sweep's jobs, and what the runner asks of a typed sweep and of a stored experiment alike."""

from __future__ import annotations

import math
import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from kronfw._experiments.tables.results import AUTOMATIC, Result, Setting
from kronfw._framework.kinds import PARTS
from kronfw._jobs.place import Cell, JobResult, Place

SOURCE_KEYS = ("input", "data", "data.path")
_NAME_PREFIXES = dict.fromkeys(("method", *PARTS), "") | {"lam_scale": "λ×"}


class Study(Protocol):
    """A sweep, and the files that it ends in."""

    sweep: Sweep

    def prepare(self) -> dict[int, JobResult]:
        """Refuse files that cannot be written. Return the jobs that need not run, by number."""

    def on_interrupt(self) -> None:
        """Write what can be made of the trials that finished."""

    def conclude(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        """Write the files, and yield what to tell the user."""


@dataclass(frozen=True)
class Plan:
    """One job: its overrides, the values of the swept keys, and its data set's short name."""

    overrides: list[str]
    varied: dict[str, str]
    data: str
    cell: Cell | None = None


def _new_id() -> str:
    return time.strftime("%Y%m%d-%H%M%S-") + secrets.token_hex(2)


@dataclass(frozen=True)
class Sweep:
    """A sweep that ``compares`` ends in a table of settings by sets, and keeps a journal."""

    keys: Sequence[str]
    plans: Sequence[Plan]
    compares: bool
    id: str = field(default_factory=_new_id)

    @property
    def lam_key(self) -> str | None:
        return lam_key_among(self.keys)

    @property
    def numeric_keys(self) -> list[str]:
        """Those that a curve can be drawn over. ``auto`` may be among their values."""
        keys = []
        for key in self.keys:
            values = {plan.varied.get(key, "") for plan in self.plans} - {"auto"}
            is_numeric = bool(values) and all(map(_is_number, values))
            if is_numeric and key not in (*SOURCE_KEYS, "labels", "seed"):
                keys.append(key)
        return keys

    def setting_keys(self, apart: str | None) -> list[str]:
        """Return the keys that make a row of a table. Swept seeds are the trials of one cell."""
        return [key for key in self.keys if not is_data_key(key) and key not in (apart, "seed")]

    def name(self, plan: Plan) -> str:
        """Name a job by what differs, as the MLflow UI cuts long names short."""
        if plan.cell:
            return f"{plan.cell.row}, {plan.data}"
        words = []
        for key, value in plan.varied.items():
            if not is_data_key(key):
                last_word = key.rpartition(".")[2]
                words.append(_NAME_PREFIXES.get(key, f"{last_word}=") + value)
        return " ".join([*words, plan.data])

    def place(self, number: int) -> Place:
        plan = self.plans[number]
        name = self.name(plan)
        return Place(self.id, self.keys, self.compares, number, name, plan.data, plan.cell)

    def results(
        self, jobs: Sequence[JobResult], method: str = "", apart: str | None = None
    ) -> list[Result]:
        """Pool the trials that differ only in their seed or file.

        The value of the key ``apart`` is their position. ``method`` names the setting if no key
        does.
        """
        keys = self.setting_keys(apart)
        cells: dict[tuple[Setting, str, str], dict[Any, dict[str, float]]] = defaultdict(dict)
        for plan, job in zip(self.plans, jobs, strict=True):
            setting = tuple(plan.varied[key] for key in keys) or (method,)
            position = plan.varied.get(apart, "") if apart else ""
            data = plan.data
            if apart and is_data_key(apart):
                own_word = data_word(apart, position)
                data = " ".join(word for word in data.split(" ") if word != own_word)
            trials = cells[setting, data, position]
            for seed, metrics in job.trials.items():
                if plan.cell and seed in trials:  # an experiment's files share one seed
                    trials[seed, len(trials)] = metrics
                else:
                    trials[seed] = metrics
        return [Result(setting, data, trials, at) for (setting, data, at), trials in cells.items()]

    def unprinted_warnings(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        """Yield each warning that a comparison held back, once, with its first job's figures."""
        if not self.compares:
            return
        by_wording: dict[str, dict[str, str]] = defaultdict(dict)
        for plan, job in zip(self.plans, jobs, strict=True):
            for message in job.warnings:
                wording = re.sub(r"\b\d[\d.,]*\b", "", message)
                by_wording[wording].setdefault(self.name(plan), message)
        for by_job in by_wording.values():
            (name, message), *others = by_job.items()
            more = f" Likewise in {len(others)} more of the jobs." if others else ""
            yield f"Warning in {name}: {message}{more}"


def is_data_key(key: str) -> bool:
    return key in ("input", "labels", "data") or key.startswith("data.")


def data_word(key: str, value: str) -> str:
    """Spell an option of a data set as it stands in the set's name."""
    return f"{key.removeprefix('data.')}={value}"


def lam_key_among(keys: Sequence[str]) -> str | None:
    return next((key for key in AUTOMATIC if key in keys), None)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
