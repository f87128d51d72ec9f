"""What a sweep that was typed ends in: a table, curves, and a link to its runs."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from kronfw._base.ownership import check_replaceable
from kronfw._config.checks import check_table
from kronfw._config.outputs import check_sweep
from kronfw._data.answers import check_no_answers
from kronfw._experiments.study import Sweep, is_data_key
from kronfw._experiments.sweeps.method_defaults import unasked_differences
from kronfw._experiments.sweeps.ranking import Overview, ranking
from kronfw._experiments.tables import formats
from kronfw._experiments.tables.comparison import comparison
from kronfw._experiments.tables.curves import SIZE_KEY, Curve, draw_curves
from kronfw._experiments.tables.results import Result, metric_of
from kronfw._experiments.tables.text import as_text
from kronfw._jobs.journal import check_journal, journal_path
from kronfw._jobs.place import JobResult
from kronfw._runs.tracker import Tracker

_FEWEST_POINTS = 3  # of a curve, in a sweep that makes no other files


class TypedSweep:
    """A `Study`. ``results`` is a folder, and ``method`` names the row if no setting varies."""

    def __init__(
        self, sweep: Sweep, table: str | None, results: str, method: str, replay: str | None
    ) -> None:
        check_table(table, results)
        self.sweep = sweep
        self._table = table
        self._method = method
        self._replay = replay
        self._journal = journal_path({"name": None, "results": results})
        stem = Path(table).with_suffix("") if table else Path(results, sweep.id)
        self._curves = {curve: f"{stem}-{curve.name}.png" for curve in _curves_of(sweep)}

    def prepare(self) -> dict[int, JobResult]:
        """Every job runs, so that the link shows it, even if the journal has all its trials."""
        named_by_user = [self._table, *self._curves.values()] if self._table else []
        check_sweep([plan.overrides for plan in self.sweep.plans], self._replay, named_by_user)
        if self._table:
            check_no_answers(self._table)
        for path in self._curves.values():
            check_replaceable(path)
        if self.sweep.compares or self._curves:
            check_journal(self._journal)
        return {}

    def on_interrupt(self) -> None:
        """Only a whole sweep gets a table."""

    def conclude(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        sweep = self.sweep
        done = [job for job in jobs if not job.status]
        count = f"{len(done)} of {len(jobs)} jobs finished"
        if sweep.compares:
            yield from self._describe_sets(jobs)
        if not done:
            yield f"{count}."
            return
        results = sweep.results(jobs, self._method, sweep.lam_key)
        metric = metric_of(results)
        if sweep.compares and metric:
            overview = self._comparison(results, metric, done)
        else:
            overview = ranking(sweep, jobs)
        notes = [*overview.table.notes, *unasked_differences(sweep, jobs, self._method)]
        table = replace(overview.table, notes=notes)
        yield as_text(table, terminal=sys.stdout.isatty())
        yield f"\n{count}{overview.ending}"
        yield from self._describe_jobs(jobs)
        if self._table:
            formats.write(self._table, table)
            yield f"Table: {self._table}"
        if metric:
            for curve, path in self._curves.items():
                points = sweep.results(jobs, self._method, curve.key)
                draw_curves(path, points, overview.metric, curve)
                yield f"Curve: {path}"
        tracking = done[0].tracking
        if tracking:
            tracker = Tracker(tracking["uri"], tracking["experiment"])
            yield tracker.directions_to_sweep(
                sweep.id, overview.parameters, overview.metrics, overview.metric
            )

    def _comparison(
        self, results: Sequence[Result], metric: str, done: Sequence[JobResult]
    ) -> Overview:
        sweep = self.sweep
        headings = sweep.setting_keys(sweep.lam_key) or ["method"]
        by_size = SIZE_KEY in sweep.keys
        table = comparison(headings, results, metric, sweep.lam_key, times_by_set=by_size)
        parameters = ["set", *(key for key in sweep.keys if not is_data_key(key))]
        metrics = [metric]
        if any(len(job.trials) > 1 for job in done):
            metrics.append(f"{metric}_std")
        return Overview(table, metric, parameters, metrics)

    def _describe_sets(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        """Say in a line how each set was read, as the jobs' summaries would have."""
        pairs = zip(self.sweep.plans, jobs, strict=True)
        descriptions = {plan.data: job.data for plan, job in pairs if job.data}
        for name, text in descriptions.items():
            first_line, *notes = text.splitlines()
            shape = first_line.rpartition(": ")[2]
            yield " ".join([f"{name}: {shape}.", *notes])
        if descriptions:
            yield ""

    def _describe_jobs(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        resumed = sum(job.resumed for job in jobs)
        if resumed:
            total = sum(len(job.trials) for job in jobs)
            yield (
                f"{resumed} of {total} trials came from {self._journal}. "
                "experiment.resume=false runs them again."
            )
        for plan, job in zip(self.sweep.plans, jobs, strict=True):
            if self.sweep.compares and job.files:
                yield f"Files of {self.sweep.name(plan)}: {', '.join(job.files)}"


def _curves_of(sweep: Sweep) -> list[Curve]:
    def has_enough_points(key: str) -> bool:
        return len({plan.varied[key] for plan in sweep.plans}) >= _FEWEST_POINTS

    return Curve.over(key for key in sweep.numeric_keys if sweep.compares or has_enough_points(key))
