"""What an experiment runs, and the page and table that it ends in."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from kronfw._base.ownership import check_replaceable
from kronfw._config.checks import check_config
from kronfw._config.composition import composed
from kronfw._data import check_writable
from kronfw._data.answers import check_no_answers
from kronfw._experiments.stored.page import curves_of, write_page
from kronfw._experiments.stored.plan import rows_of, stored_sweep
from kronfw._experiments.study import Plan
from kronfw._experiments.tables import formats
from kronfw._experiments.tables.comparison import comparison
from kronfw._experiments.tables.results import Result
from kronfw._jobs.journal import JobJournal, check_journal, journal_path, read_journal
from kronfw._jobs.place import JobResult
from kronfw._runs.tracker import Tracker


class Experiment:
    """A `Study`. The cells that are not run now come from the journal."""

    def __init__(self, overrides: Sequence[str]) -> None:
        self._overrides = overrides
        self._config = composed(overrides)
        check_config(self._config)
        self._spec = self._config["experiment"]
        self.sweep = stored_sweep(self._config, overrides)
        self._journal = journal_path(self._spec)
        self._page = self._journal.with_suffix(".md")
        self._pictures = list(curves_of(self._page, self._config).values())
        self._has_new_runs = False

    def prepare(self) -> dict[int, JobResult]:
        self._check_files()
        settled = {
            number: job
            for number, job in enumerate(self._recalled())
            if not self._must_run(self.sweep.plans[number], job)
        }
        self._has_new_runs = len(settled) < len(self.sweep.plans)
        return settled

    def on_interrupt(self) -> None:
        self._write_page(self.sweep.results(self._recalled()))

    def conclude(self, jobs: Sequence[JobResult]) -> Iterator[str]:
        results = self.sweep.results(jobs)
        yield self._write_page(results)
        yield f"Written to {self._page}"
        table = self._config["table"]
        if table:
            formats.write(table, comparison(["Method"], results, "accuracy"))
            yield f"Table: {table}"
        if self._pictures and self._has_new_runs:
            yield self._log_page()

    def _check_files(self) -> None:
        check_journal(self._journal)
        check_writable(self._page, inputs=[])
        for file in (self._page, *self._pictures):
            check_replaceable(file)
        table = self._config["table"]
        if table:
            check_no_answers(table)
            inputs = [self._page]
            if self._spec["sets"]:
                inputs.append(Path(self._spec["folder"], self._spec["sets"]))
            check_writable(table, inputs=inputs)

    def _recalled(self) -> list[JobResult]:
        """Composing a job's config takes a tenth of a second, so an empty journal needs none."""
        finished = read_journal(self._journal)
        jobs = [JobResult() for _ in self.sweep.plans]
        for plan, job in zip(self.sweep.plans, jobs, strict=True):
            if finished and plan.cell and plan.cell.trials:
                JobJournal(composed(plan.overrides), plan.cell).recall(job, finished)
        return jobs

    def _must_run(self, plan: Plan, recalled: JobResult) -> bool:
        chosen = map(str, self._spec["only"] or rows_of(self._config))
        if not plan.cell or plan.cell.row not in chosen:
            return False
        reused = recalled.resumed if self._spec["resume"] else 0
        return plan.cell.trials > reused

    def _write_page(self, results: Sequence[Result]) -> str:
        return write_page(self._page, self._config, self._overrides, self.sweep, results)

    def _log_page(self) -> str:
        """Give the page and its curves a run beside those of the cells, and say how to open it."""
        tracking = self._config["tracking"]
        tracker = Tracker(tracking["uri"], tracking["experiment"])
        name = f"{self._spec['name']}: table and curves"
        tags = {"sweep": self.sweep.id}
        with tempfile.TemporaryDirectory() as folder, tracker.run(name, tags) as run:
            for file in (self._page, *self._pictures):
                shutil.copy(file, folder)
            run.attach(Path(folder))
        return tracker.directions(run)
