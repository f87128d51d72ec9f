"""Hands an experiment's unfinished jobs to the runner of sweeps, and writes its page."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from kronfw._base.ownership import check_replaceable
from kronfw._cli.checks import check_config
from kronfw._cli.composition import Config, composed
from kronfw._cli.experiments.page import curves_of, write_page
from kronfw._cli.experiments.plan import ROW, rows_of, stored_sweep
from kronfw._cli.sweep.board import Job
from kronfw._cli.sweep.conclusion import print_warnings
from kronfw._cli.sweep.journal import JobJournal, check_journal, journal_path, read_journal
from kronfw._cli.sweep.pivots import results_of
from kronfw._cli.sweep.plan import Sweep
from kronfw._cli.tables import formats
from kronfw._cli.tables.comparison import comparison
from kronfw._data import check_writable
from kronfw._data.known import check_no_answers
from kronfw._runs.tracker import Tracker

Runner = Callable[[Sweep, Sequence[int]], dict[int, Job]]


def run_experiment(overrides: Sequence[str], run: Runner) -> int:
    """Return the worst exit status. Rows that are not run now come from the journal."""
    config = composed(overrides)
    check_config(config)
    spec, sweep = config["experiment"], stored_sweep(config, overrides)
    journal = journal_path(spec)
    page = journal.with_suffix(".md")
    check_journal(journal)
    check_writable(page, inputs=[])
    check_replaceable(page)
    pictures = list(curves_of(page, config).values())
    for picture in pictures:
        check_replaceable(picture)
    if config["table"]:
        check_no_answers(config["table"])
        check_writable(config["table"], inputs=[page, Path(spec["folder"], spec["sets"] or page)])
    jobs, chosen = _recalled(sweep, journal), list(map(str, spec["only"] or rows_of(config)))
    pending = [
        number
        for number, plan in enumerate(sweep.plans)
        if plan.cell and plan.varied[ROW] in chosen
        if plan.cell.trials > (jobs[number].resumed if spec["resume"] else 0)
    ]
    try:
        ended = run(sweep, pending) if pending else {}
    except (KeyboardInterrupt, SystemExit):
        results = results_of(sweep, _recalled(sweep, journal), "", None)
        write_page(page, config, overrides, sweep, results)
        raise
    jobs = [ended.get(number, job) for number, job in enumerate(jobs)]
    print_warnings(sweep, jobs)
    results = results_of(sweep, jobs, "", None)
    print(f"{write_page(page, config, overrides, sweep, results)}\nWritten to {page}")
    if config["table"]:
        formats.write(config["table"], comparison(["Method"], results, "accuracy"))
        print(f"Table: {config['table']}")
    if pictures and ended:
        _log_page([page, *pictures], config, sweep)
    return max(job.status for job in jobs)


def _log_page(files: Sequence[Path], config: Config, sweep: Sweep) -> None:
    """Give the page and its curves a run of their own, beside those of the cells."""
    tracker = Tracker(config["tracking"]["uri"], config["tracking"]["experiment"])
    name, tags = f"{config['experiment']['name']}: table and curves", {"sweep": sweep.id}
    with tempfile.TemporaryDirectory() as folder, tracker.run(name, tags) as run:
        for file in files:
            shutil.copy(file, folder)
        run.attach(Path(folder))
    print(tracker.directions(run))


def _recalled(sweep: Sweep, journal: Path) -> list[Job]:
    """Composing a job's config takes a tenth of a second, so an empty journal needs none."""
    finished, jobs = read_journal(journal), [Job() for _ in sweep.plans]
    for plan, job in zip(sweep.plans, jobs, strict=True):
        if finished and plan.cell and plan.cell.trials:
            JobJournal(composed(plan.overrides), plan.cell).recall(job, finished)
    return jobs
