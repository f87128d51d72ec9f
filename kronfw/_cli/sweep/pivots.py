"""Turns the jobs of a sweep into results, for its table and its curves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from kronfw._cli.overrides import key_of
from kronfw._cli.sweep.board import Job
from kronfw._cli.sweep.plan import Sweep, is_data_key
from kronfw._cli.tables.results import Result, Setting
from kronfw._framework.methods import protocol_defaults


def results_of(sweep: Sweep, jobs: Sequence[Job], method: str, apart: str | None) -> list[Result]:
    """Pool the trials that differ only in their seed or file. The key ``apart`` is their position.

    ``method`` names the setting if no key does.
    """
    keys = [key for key in sweep.keys if not is_data_key(key) and key not in (apart, "seed")]
    cells: dict[tuple[Setting, str, str], dict[Any, dict[str, float]]] = defaultdict(dict)
    for plan, job in zip(sweep.plans, jobs, strict=True):
        setting = tuple(plan.varied[key] for key in keys) or (method,)
        position, data = plan.varied.get(apart or "", ""), plan.data
        if apart and is_data_key(apart):
            own = f"{apart.removeprefix('data.')}={position}"
            data = " ".join(word for word in data.split(" ") if word != own)
        trials = cells[setting, data, position]
        for seed, metrics in job.trials.items():
            trials[(seed, len(trials)) if plan.cell and seed in trials else seed] = metrics
    return [Result(setting, data, trials, at) for (setting, data, at), trials in cells.items()]


def unasked_differences(sweep: Sweep, jobs: Sequence[Job], method: str) -> list[str]:
    """Return a note on the parts that the methods brought along, where those could mislead."""
    named = {key_of(override) for plan in sweep.plans for override in plan.overrides}
    if "method" in sweep.keys:
        named.add("regularizer")  # that is what a method is
    rows = {
        " ".join(plan.varied[key] for key in sweep.setting_keys) or method: job.parts
        for plan, job in zip(sweep.plans, jobs, strict=True)
        if job.parts
    }
    found = list(_differences(rows, named))
    if not found:
        return []
    return [f"The methods' own settings, which you did not give: {'; '.join(found)}."]


def _differences(rows: dict[str, dict[str, str]], named: set[str]) -> Iterator[str]:
    paper = protocol_defaults("paper")
    follows_paper = any(parts["protocol"] == "paper" for parts in rows.values())
    if "protocol" in named and len({parts["protocol"] for parts in rows.values()}) > 1:
        named = named | set(paper)
    for key in next(iter(rows.values()), {}):
        users = defaultdict(list)
        for name, parts in rows.items():
            users[parts[key]].append(name)
        if key in named:
            continue
        if len(users) > 1:
            yield ", ".join(f"{key}={value} ({', '.join(users[value])})" for value in users)
        elif follows_paper and key in paper and str(paper[key]) not in users:
            yield f"{key}={next(iter(users))}, where protocol=paper has {paper[key]}"
