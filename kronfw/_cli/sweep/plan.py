"""Expands a sweep into jobs, and places each in the table: its setting, its data set and its λ."""

from __future__ import annotations

import math
import secrets
import shlex
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser

from kronfw._base.errors import InputError
from kronfw._cli.overrides import as_typed, key_of, text_of
from kronfw._cli.tables.comparison import AUTOMATIC, is_automatic
from kronfw._framework.kinds import PARTS

_SOURCE_KEYS = ("input", "data", "data.path")
_COMMAND_KEYS = ("table", "tracking", "experiment", "hydra", "sets")  # no set has its own

SetOptions = Mapping[str, Sequence[str]]
"""The overrides of each ``sets.NAME=``, by name."""


@dataclass(frozen=True)
class Cell:
    """What an experiment says of a job, besides its overrides.

    A ``peer`` runs in kronfw's place, with the customary ``preparation`` for a kind of data if one
    is named. ``sort`` orders the rows by class. ``paper`` is the accuracy to match. A cell
    with no ``trials`` is not run.
    """

    peer: str | None = None
    preparation: str | None = None
    sort: bool = False
    kind: str = ""
    trials: int = 0
    paper: float | None = None
    paper_seconds: float | None = None


@dataclass(frozen=True)
class Plan:
    """One job: its overrides, the values of the swept keys, and its data set's short name."""

    overrides: list[str]
    varied: dict[str, str]
    data: str
    cell: Cell | None = None


@dataclass(frozen=True)
class Sweep:
    """A sweep that ``compares`` ends in a table of settings by sets, and keeps a journal."""

    keys: Sequence[str]
    plans: Sequence[Plan]
    compares: bool
    id: str = field(default_factory=lambda: time.strftime("%Y%m%d-%H%M%S-") + secrets.token_hex(2))

    @property
    def trials_id(self) -> str:
        """The tag of the runs that the sweep's link hides, so that it shows one run a job."""
        return f"{self.id}-trials"

    @property
    def lam_key(self) -> str | None:
        return _lam_key(self.keys)

    @property
    def numeric_keys(self) -> list[str]:
        """Those that a curve can be drawn over. ``auto`` may be among their values."""
        values = {key: {plan.varied.get(key, "") for plan in self.plans} for key in self.keys}
        numbers = {key: some - {"auto"} for key, some in values.items() if key != "seed"}
        return [
            key
            for key, some in numbers.items()
            if key not in (*_SOURCE_KEYS, "labels") and some and all(map(_is_number, some))
        ]

    @property
    def setting_keys(self) -> list[str]:
        """The keys that make a row of the table. Swept seeds are the trials of one cell."""
        return [
            key for key in self.keys if not is_data_key(key) and key not in (self.lam_key, "seed")
        ]

    def name(self, plan: Plan) -> str:
        """Name a job by what differs, as the MLflow UI cuts long names short."""
        if plan.cell:
            return ", ".join([*plan.varied.values(), plan.data])
        prefixes = dict.fromkeys(("method", *PARTS), "") | {"lam_scale": "λ×"}
        words = [
            prefixes.get(key, f"{key.rpartition('.')[2]}=") + value
            for key, value in plan.varied.items()
            if not is_data_key(key)
        ]
        return " ".join([*words, plan.data])


def split_set_options(arguments: Sequence[str]) -> tuple[list[str], SetOptions]:
    """Take each ``sets.NAME="KEY=VALUE ..."`` out of the arguments."""
    others, sets = [], dict[str, list[str]]()
    for argument in arguments:
        if not (key := key_of(argument)).startswith("sets."):
            others.append(argument)
            continue
        words = shlex.shlex(argument.partition("=")[2], posix=True)
        words.whitespace_split, words.commenters, words.escape = True, "", ""  # as in C:\data
        try:
            options = list(words)
        except ValueError as error:
            raise InputError(f"Cannot read {argument}: a quote is not closed.") from error
        if key == "sets." or not options or not all("=" in option for option in options):
            raise InputError(f'Expected sets.NAME="KEY=VALUE KEY=VALUE"; got {argument!r}.')
        sets.setdefault(key.removeprefix("sets."), []).extend(map(as_typed, options))
    return others, sets


def plan_sweep(overrides: Sequence[str], sets: SetOptions, config_loader: Any = None) -> Sweep:
    """``config_loader`` is Hydra's, which knows the choices of a ``glob()``."""
    parser = OverridesParser.create(config_loader)
    parsed = {override.key_or_group: override for override in parser.parse_overrides([*overrides])}
    keys = [key for key, override in parsed.items() if override.is_sweep_override()]
    _check_sets(sets, keys)

    def expand(dropped: Sequence[str] = ()) -> list[list[str]]:
        kept = [override for key, override in parsed.items() if key not in dropped]
        return BasicSweeper.split_arguments(kept, None)[0]

    data_keys = list(filter(is_data_key, keys))
    added = [name for name, own in sets.items() if _has_source(own)]
    jobs = []
    if data_keys or not added or _has_source(overrides):
        combinations = expand()
        jobs = list(zip(combinations, _short_names(combinations, data_keys), strict=True))
    names = list(dict.fromkeys(name for _, name in jobs))
    if unknown := [name for name in sets if name not in (*names, *added)]:
        raise InputError(
            f"sets.{unknown[0]}= names none of the sets {', '.join([*names, *added])}. "
            "To add a set, give its input= or data= among its keys."
        )
    if repeated := [name for name in added if name in names]:
        raise InputError(f"sets.{repeated[0]}= adds a set, and the sweep has one of that name.")
    for name in added:  # one that gives only data.path keeps a shared data=file
        shares_kind = {"input", "data"}.isdisjoint(map(key_of, sets[name]))
        sources = [key for key in _SOURCE_KEYS if not (key == "data" and shares_kind)]
        jobs += [(job, name) for job in expand([*data_keys, *sources])]

    has_table = "table" in parsed and parsed["table"].value() is not None
    compares = not names_an_experiment(overrides) and bool(data_keys or sets or has_table)
    if compares and (lam_key := _lam_key(keys)):
        jobs += _with_automatic_lam(jobs, lam_key)
    plans = []
    for job, name in jobs:
        values = _values(job)
        varied = {key: values[key] for key in keys if key in values}
        plans.append(Plan(_replaced(job, sets.get(name, [])), varied, name))
    return Sweep(keys, plans, compares)


def is_data_key(key: str) -> bool:
    return key in ("input", "labels", "data") or key.startswith("data.")


def names_an_experiment(overrides: Sequence[str]) -> bool:
    names = [item.partition("=")[2] for item in overrides if key_of(item) == "experiment"]
    return bool(names) and names[-1] not in ("null", "")


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _has_source(overrides: Sequence[str]) -> bool:
    return any(key_of(override) in _SOURCE_KEYS for override in overrides)


def _lam_key(keys: Sequence[str]) -> str | None:
    return next((key for key in AUTOMATIC if key in keys), None)


def _values(overrides: Sequence[str]) -> dict[str, str]:
    return {key_of(override): text_of(override) for override in overrides}


def _replaced(overrides: Sequence[str], own: Sequence[str]) -> list[str]:
    replaced = set(map(key_of, own))
    return [*(override for override in overrides if key_of(override) not in replaced), *own]


def _check_sets(sets: SetOptions, swept: Sequence[str]) -> None:
    for name, own in sets.items():
        for key in map(key_of, own):
            if key in swept and not (is_data_key(key) and _has_source(own)):
                raise InputError(f"sets.{name}= cannot set {key}, which is swept.")
            if key.partition(".")[0].partition("/")[0] in _COMMAND_KEYS:
                raise InputError(f"sets.{name}= cannot set {key}, which holds for the whole sweep.")


def _short_names(jobs: Sequence[Sequence[str]], data_keys: Sequence[str]) -> list[str]:
    """Name each job's data by a file's stem, or by its whole path if two stems are alike."""

    def name(values: Mapping[str, str], short: bool) -> str:
        source = next((key for key in ("input", "data.path") if key in values), "data")
        words = []
        for key in data_keys or [source]:
            value = values.get(key, "synthetic")
            if key not in _SOURCE_KEYS:
                value = f"{key.removeprefix('data.')}={value}"
            elif short:
                value = Path(value.removesuffix(".gz")).stem or value
            words.append(value)
        return " ".join(words)

    short, whole = ([name(_values(job), brief) for job in jobs] for brief in (True, False))
    return short if len(set(short)) == len(set(whole)) else whole


def _with_automatic_lam(
    jobs: Sequence[tuple[list[str], str]], key: str
) -> list[tuple[list[str], str]]:
    """Return the jobs that a grid without the automatic λ lacks."""
    values = [_values(job)[key] for job, _ in jobs]
    if any(is_automatic(key, value) for value in values):
        return []
    return [
        ([f"{key}={AUTOMATIC[key]}" if key_of(item) == key else item for item in job], name)
        for (job, name), value in zip(jobs, values, strict=True)
        if value == values[0]
    ]
