"""What a sweep prints and writes when its jobs have ended."""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from kronfw._cli.checks import check_table
from kronfw._cli.composition import Config
from kronfw._cli.sweep.board import Job
from kronfw._cli.sweep.journal import journal_path
from kronfw._cli.sweep.pivots import results_of, unasked_differences
from kronfw._cli.sweep.plan import Sweep, is_data_key
from kronfw._cli.sweep.ranking import ranking
from kronfw._cli.tables import formats
from kronfw._cli.tables.comparison import comparison
from kronfw._cli.tables.curves import SIZE_KEY, Curve, draw_curves
from kronfw._cli.tables.results import metric_of
from kronfw._runs.tracker import Tracker

_FEWEST_POINTS = 3  # of a curve, in a sweep that makes no other files


@dataclass(frozen=True)
class Destination:
    """Where a sweep's files go. ``method`` names its row if no setting varies."""

    table: str | None
    curves: dict[Curve, str]
    journal: Path
    method: str

    @classmethod
    def of(cls, sweep: Sweep, table: str | None, experiment: Config, method: str) -> Destination:
        check_table(table, experiment["results"])
        stem = Path(table).with_suffix("") if table else Path(experiment["results"], sweep.id)
        keys = [
            key
            for key in sweep.numeric_keys
            if sweep.compares or len({plan.varied[key] for plan in sweep.plans}) >= _FEWEST_POINTS
        ]
        curves = {curve: f"{stem}-{curve.name}.png" for curve in Curve.over(keys)}
        return cls(table, curves, journal_path(experiment), method)

    @property
    def files(self) -> list[str]:
        """The files whose names the user chose."""
        return [self.table, *self.curves.values()] if self.table else []


def conclude(sweep: Sweep, jobs: Sequence[Job], destination: Destination) -> None:
    done = [job for job in jobs if not job.status]
    count = f"{len(done)} of {len(jobs)} jobs finished"
    results = results_of(sweep, jobs, destination.method, sweep.lam_key)
    unasked = unasked_differences(sweep, jobs, destination.method)
    if sweep.compares:
        print_warnings(sweep, jobs)
        _print_sets(sweep, jobs)
    if not done:
        print(f"{count}.")
        return
    if sweep.compares and (metric := metric_of(results)):
        heads, by_size = sweep.setting_keys or ["method"], SIZE_KEY in sweep.keys
        table = comparison(heads, results, metric, sweep.lam_key, times_by_set=by_size)
        table = replace(table, notes=[*table.notes, *unasked])
        print(f"{formats.as_text(table, terminal=sys.stdout.isatty())}\n\n{count}.")
        spread = [f"{metric}_std"] if any(len(job.trials) > 1 for job in done) else []
        keys = ["set", *(key for key in sweep.keys if not is_data_key(key))]
        shown = [metric, *spread]
    else:
        table, metric, shown, agreement = ranking(sweep, jobs)
        table = replace(table, notes=[*table.notes, *unasked])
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
    for curve, path in destination.curves.items() if metric_of(results) else ():
        points = results_of(sweep, jobs, destination.method, curve.key)
        draw_curves(path, points, metric, curve)
        print(f"Curve: {path}")
    if tracking := done[0].tracking:
        tracker = Tracker(tracking["uri"], tracking["experiment"])
        print(tracker.directions_to_sweep(sweep.id, keys, shown, metric))


def print_warnings(sweep: Sweep, jobs: Sequence[Job]) -> None:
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
