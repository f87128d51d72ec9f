"""Hands a sweep's jobs to Hydra's launcher, and carries on if a worker is killed."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from kronfw._base.errors import InputError
from kronfw._base.files import writing
from kronfw._base.ownership import check_replaceable
from kronfw._cli.console import job_progress
from kronfw._cli.outputs import check_command
from kronfw._cli.overrides import key_of
from kronfw._cli.sweep.board import Job, Slot
from kronfw._cli.sweep.conclusion import Destination, conclude
from kronfw._cli.sweep.journal import check_journal
from kronfw._cli.sweep.plan import SetOptions, Sweep, names_an_experiment, plan_sweep
from kronfw._data.known import check_no_answers
from kronfw._runs.tracker import Tracker

Task = Callable[..., Job]
Launch = Callable[[Sequence[Slot]], list[Job | None]]


def run_sweep(
    hydra: Any, task: Task, overrides: Sequence[str], sets: SetOptions, replay: str | None
) -> int:
    """Run every job, print the table, and return the worst exit status."""
    config = hydra.compose_config("config", [*overrides, "hydra.mode=MULTIRUN"], RunMode.MULTIRUN)
    typed: Any = OmegaConf.to_container(config.hydra.overrides)  # with nothing interpolated
    listed = [f"{key}={values}" for key, values in (config.hydra.sweeper.params or {}).items()]
    sweep = plan_sweep([*listed, *typed["task"]], sets, hydra.config_loader)
    # Composing every job now finds a wrong key before any work.
    for plan in reversed(sweep.plans):
        first = hydra.config_loader.load_sweep_config(config, plan.overrides)
    run = partial(_run_jobs, hydra, config, task, first.tracking)
    if names_an_experiment(overrides):
        from kronfw._cli.experiments.running import run_experiment

        if first.table and len(sweep.plans) > 1:
            raise InputError("table= cannot go with both -m and experiment=.")
        folders = [item for item in typed["hydra"] if key_of(item) == "hydra.searchpath"]
        return max(run_experiment([*plan.overrides, *folders], run) for plan in sweep.plans)
    experiment = {"name": None, "results": first.experiment.results}
    destination = Destination.of(sweep, first.table, experiment, first.hydra.runtime.choices.method)
    check_command([plan.overrides for plan in sweep.plans], replay, destination.files)
    if destination.table:
        check_no_answers(destination.table)
    for curve in destination.curves.values():
        check_replaceable(curve)
    if sweep.compares or destination.curves:
        check_journal(destination.journal)
    jobs = list(run(sweep, range(len(sweep.plans))).values())
    conclude(sweep, jobs, destination)
    return max(job.status for job in jobs)


def _run_jobs(
    hydra: Any,
    config: DictConfig,
    task: Task,
    tracking: DictConfig,
    sweep: Sweep,
    numbers: Sequence[int],
) -> dict[int, Job]:
    """Run the plans that have these numbers, and return the jobs in their order."""
    context = HydraContext(hydra.config_loader, Callbacks(config))
    context.callbacks.on_multirun_start(config=config, config_name="config")
    with writing(folder := Path(config.hydra.sweep.dir)):
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(config, folder / "multirun.yaml")
    Tracker(tracking.uri, tracking.experiment)  # so that no job has to make the store
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as board:
        slots = [Slot(sweep, number, Path(board).absolute()) for number in numbers]
        launch = partial(_launch, context, config, task)
        abandon = partial(_abandon, sweep, tracking.uri, tracking.experiment)
        bar = job_progress(lambda: sum(slot.is_finished for slot in slots), len(slots))
        try:
            with bar if sweep.compares else nullcontext():
                jobs = _run_all(slots, launch, abandon, config.hydra.sweeper.max_batch_size)
        except (KeyboardInterrupt, SystemExit):
            abandon([])
            if sweep.compares:
                print("The same command will go on from the finished trials.", file=sys.stderr)
            raise
    context.callbacks.on_multirun_end(config=config, config_name="config")
    return {number: jobs[number] for number in numbers}


def _run_all(
    slots: Sequence[Slot],
    launch: Launch,
    abandon: Callable[[Sequence[Slot]], None],
    batch_size: int | None,
) -> dict[int, Job]:
    """A pool that loses one worker stops them all, and does not say which job was at fault.

    So each job that was under way runs again alone, and fails if it is killed again.
    """
    jobs: dict[int, Job] = {}
    suspects: list[Slot] = []
    while pending := [slot for slot in slots if slot.number not in jobs]:
        alone = bool(suspects)
        batch = [suspects.pop(0)] if alone else pending[:batch_size] or pending
        try:
            ended = launch(batch)
        except BrokenExecutor:
            jobs |= {slot.number: slot.result() for slot in batch if slot.is_finished}
            lost = [slot for slot in batch if slot.number not in jobs]
            if alone:
                abandon([])
                for slot in lost:
                    jobs[slot.number] = _killed(slot, "twice, perhaps for lack of memory")
                continue
            suspects = [slot for slot in lost if slot.has_started] or lost[:1]
            abandon(suspects)
            print("Warning: A worker was killed. The unfinished jobs run again.", file=sys.stderr)
            continue
        if any(job is None for job in ended):
            abandon([])
        for slot, job in zip(batch, ended, strict=True):
            jobs[slot.number] = job or _killed(slot, "or cancelled; the launcher's log says more")
    return jobs


def _killed(slot: Slot, how: str) -> Job:
    print(f"Error in {slot.title}: its process was killed {how}.", file=sys.stderr)
    slot.finish(job := Job(status=2))
    return job


def _launch(
    context: HydraContext, config: DictConfig, task: Task, slots: Sequence[Slot]
) -> list[Job | None]:
    """Return None for a job that a scheduler lost."""
    by_number = dict(enumerate(slots, slots[0].number))  # as the launcher will count them
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=context, task_function=partial(_work, task, by_number), config=config
    )
    with _awaiting_every_job() if "submitit" in type(launcher).__module__ else nullcontext():
        returns = launcher.launch([slot.plan.overrides for slot in slots], slots[0].number)
    return [None if done is None else done.return_value for done in returns]


@contextmanager
def _awaiting_every_job() -> Iterator[None]:
    """Hydra's submitit launcher raises at the first lost job, and has no way back to the others."""
    from submitit import Job as Submitted
    from submitit.core.utils import UncompletedJobError

    results = Submitted.results

    def results_or_none(job: Any) -> list[Any]:
        try:
            return results(job)
        except UncompletedJobError:
            return [None]

    with mock.patch.object(Submitted, "results", results_or_none):
        yield


def _work(task: Task, slots: Mapping[int, Slot], config: DictConfig) -> Job:
    slot = slots[HydraConfig.get().job.num]
    slot.start()
    slot.finish(job := task(config, slot))
    return job


def _abandon(
    sweep: Sweep, uri: str | None, experiment: str | None, retried: Sequence[Slot]
) -> None:
    """End the runs of workers that were killed, and hide those that a new run will replace."""
    with suppress(InputError):
        tracker = Tracker(uri, experiment)
        tracker.abandon_sweep(sweep.id)
        tracker.abandon_sweep(sweep.trials_id)
        for slot in retried:
            tracker.move_job(slot.number, sweep.id, sweep.trials_id)
