"""Turns the arguments into one job or a sweep, and prints what comes of it."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial

from omegaconf import DictConfig

from kronfw._base.errors import InputError
from kronfw._cli.console import collected_warnings, exit_status
from kronfw._config import hydra_internals
from kronfw._config.composition import hydra_session, resolved
from kronfw._config.outputs import check_command
from kronfw._config.overrides import (
    SetOptions,
    as_typed,
    names_an_experiment,
    split_set_options,
    without_password,
)
from kronfw._config.replay import replayed
from kronfw._experiments.tables.text import aligned
from kronfw._jobs.job import run_job
from kronfw._jobs.place import JobResult, Place
from kronfw._jobs.summary import Summary


def run_command(arguments: Namespace) -> int:
    overrides, sets = split_set_options(arguments.overrides)
    if sets and not arguments.multirun:
        raise InputError("sets.NAME= gives the keys of one data set of a sweep. Add -m.")
    overrides = [as_typed(override, arguments.multirun) for override in overrides]
    if arguments.replay:
        overrides = replayed(arguments.replay, overrides)
    with without_password(overrides) as overrides, hydra_session(overrides):
        if arguments.cfg:
            hydra_internals.show_config(overrides, arguments.cfg)
            return 0
        if arguments.multirun or names_an_experiment(overrides):
            with hydra_internals.sharing_the_store():
                return _run_sweep(overrides, sets, arguments.replay)
        check_command(overrides, arguments.replay)
        task = partial(_task, is_replay=bool(arguments.replay))
        return hydra_internals.run_once(task, overrides).status


def _run_sweep(overrides: Sequence[str], sets: SetOptions, replay: str | None) -> int:
    """Return the worst exit status of all the jobs."""
    from kronfw._experiments.planning import plan_studies
    from kronfw._experiments.runner import Runner

    config = hydra_internals.sweep_config(overrides)
    studies, tracking = plan_studies(config, sets, replay)
    runner = Runner(config, partial(_task, is_replay=bool(replay)), tracking)
    statuses = []
    for study in studies:
        jobs = runner.run(study)
        for warning in study.sweep.unprinted_warnings(jobs):
            print(warning, file=sys.stderr)
        for text in study.conclude(jobs):
            print(text)
        statuses += [job.status for job in jobs]
    return max(statuses)


def _task(config: DictConfig, place: Place | None = None, *, is_replay: bool) -> JobResult:
    """An error becomes the result's status, so that one bad job does not stop a sweep."""
    result = JobResult()
    quiet = place is not None and place.compares  # a comparison prints only its table

    def work() -> None:
        summary = run_job(resolved(config), result, place, is_replay)
        if not quiet:
            _print_summary(summary, in_sweep=place is not None)

    with collected_warnings(quiet) as result.warnings:
        result.status = exit_status(work, place.title if place else "")
    return result


def _print_summary(summary: Summary, in_sweep: bool) -> None:
    table = aligned([row for row in summary.items() if row[1]], n_labels=2)
    print(table, end="\n\n" if in_sweep else "\n", flush=True)
