"""What a sweep prints and writes when its jobs have ended."""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig

from kronfw._base.errors import InputError
from kronfw._cli.checks import check_table
from kronfw._cli.sweep.board import Job
from kronfw._cli.sweep.plan import Sweep, is_data_key
from kronfw._cli.sweep.ranking import ranking
from kronfw._cli.sweep.resuming import journal_path
from kronfw._cli.tables import formats
from kronfw._cli.tables.comparison import Result, comparison, metric_of
from kronfw._cli.tables.curves import draw_curves
from kronfw._runs.tracker import Tracker

_AXES = {"lam": "λ", "lam_scale": "λ / automatic λ"}


@dataclass(frozen=True)
class Destination:
    """Where a comparison's files go. ``method`` names its row if no setting varies."""

    table: str | None
    curve: str | None
    journal: Path
    method: str

    @classmethod
    def of(cls, sweep: Sweep, config: DictConfig) -> Destination:
        table, results = config.table, config.experiment.results
        check_table(table, results)
        if table and not sweep.compares:
            raise InputError("table= cannot go with both -m and experiment=.")
        stem = Path(table).with_suffix("") if table else Path(results, sweep.id)
        curve = f"{stem}-lam.png" if sweep.compares and sweep.lam_key else None
        return cls(table, curve, journal_path(results), config.hydra.runtime.choices.method)

    @property
    def files(self) -> list[str]:
        """The files whose names the user chose."""
        return list(filter(None, [self.table, self.curve])) if self.table else []


def conclude(sweep: Sweep, jobs: Sequence[Job], destination: Destination) -> None:
    done = [job for job in jobs if not job.status]
    count = f"{len(done)} of {len(jobs)} jobs finished"
    results = _results(sweep, jobs, destination.method) if sweep.compares else []
    if sweep.compares:
        _print_warnings(sweep, jobs)
        _print_sets(sweep, jobs)
    if not done:
        print(f"{count}.")
        return
    if metric := metric_of(results):
        table = comparison(sweep.setting_keys or ["method"], results, metric, sweep.lam_key)
        print(f"{formats.as_text(table, terminal=sys.stdout.isatty())}\n\n{count}.")
        spread = [f"{metric}_std"] if any(len(job.trials) > 1 for job in done) else []
        keys = ["set", *(key for key in sweep.keys if not is_data_key(key))]
        shown = [metric, *spread]
    else:
        table, metric, shown, agreement = ranking(sweep, jobs)
        keys = list(sweep.keys)
        order = f", ranked by {metric}" if metric in shown else ""
        print(f"{formats.as_text(table)}\n\n{count}{order}.")
        if agreement is not None:
            print(f"Runs on the same points agree to {agreement:.2f} (mean adjusted Rand index).")
    if resumed := sum(job.resumed for job in jobs):
        print(
            f"{resumed} of {sum(len(job.trials) for job in jobs)} trials came from "
            f"{destination.journal}. experiment.resume=false runs them again."
        )
    for plan, job in zip(sweep.plans, jobs, strict=True):
        if sweep.compares and job.files:
            print(f"Files of {sweep.name(plan)}: {', '.join(job.files)}")
    if destination.table:
        formats.write(destination.table, table)
        print(f"Table: {destination.table}")
    if destination.curve and sweep.lam_key and metric_of(results):
        draw_curves(destination.curve, results, metric, _AXES[sweep.lam_key])
        print(f"Curve: {destination.curve}")
    if tracking := done[0].tracking:
        tracker = Tracker(tracking["uri"], tracking["experiment"])
        print(tracker.directions_to_sweep(sweep.id, keys, shown, metric))


def _results(sweep: Sweep, jobs: Sequence[Job], method: str) -> list[Result]:
    cells: dict[tuple[tuple[str, ...], str, str], dict[int, dict[str, float]]] = defaultdict(dict)
    for plan, job in zip(sweep.plans, jobs, strict=True):
        setting = tuple(plan.varied[key] for key in sweep.setting_keys) or (method,)
        cells[setting, plan.data, plan.varied.get(sweep.lam_key or "", "")] |= job.trials
    return [Result(setting, data, trials, lam) for (setting, data, lam), trials in cells.items()]


def _print_warnings(sweep: Sweep, jobs: Sequence[Job]) -> None:
    """Print each warning once, with the jobs that gave it. Its figures are the first job's."""
    givers: dict[str, dict[str, str]] = defaultdict(dict)
    for plan, job in zip(sweep.plans, jobs, strict=True):
        for message in job.warnings:
            givers[re.sub(r"\b\d[\d.,]*\b", "", message)].setdefault(sweep.name(plan), message)
    for (name, message), *others in (messages.items() for messages in givers.values()):
        more = f" Likewise in {len(others)} more of the jobs." if others else ""
        print(f"Warning in {name}: {message}{more}", file=sys.stderr)


def _print_sets(sweep: Sweep, jobs: Sequence[Job]) -> None:
    """Say in a line how each set was read, as the jobs' summaries would have."""
    notes = {plan.data: job.data for plan, job in zip(sweep.plans, jobs, strict=True) if job.data}
    for name, text in notes.items():
        size, *rest = text.splitlines()
        print(f"{name}: {size.rpartition(': ')[2]}.", *rest)
    print(end="\n" * bool(notes))
