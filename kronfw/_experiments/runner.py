"""Hands a study's jobs to Hydra's launcher, and carries on if a worker is killed."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from kronfw._base.errors import InputError
from kronfw._base.files import writing
from kronfw._config.hydra_internals import Multirun
from kronfw._experiments.board import Slot, job_progress
from kronfw._experiments.study import Study, Sweep
from kronfw._jobs.place import JobResult, Place, hidden_tag
from kronfw._runs.tracker import Tracker

Task = Callable[[DictConfig, Place], JobResult]


@dataclass(frozen=True)
class Runner:
    """``config`` is what the jobs share, and ``task`` runs one of them in a worker."""

    config: DictConfig
    task: Task
    tracking: DictConfig

    def run(self, study: Study) -> list[JobResult]:
        """Return a result for each of the study's plans."""
        jobs = study.prepare()
        numbers = range(len(study.sweep.plans))
        pending = [number for number in numbers if number not in jobs]
        try:
            if pending:
                jobs |= self._run_sweep(study.sweep, pending)
        except (KeyboardInterrupt, SystemExit):
            study.on_interrupt()
            raise
        return [jobs[number] for number in numbers]

    def _run_sweep(self, sweep: Sweep, numbers: Sequence[int]) -> dict[int, JobResult]:
        multirun = Multirun(self.config)
        multirun.start()
        folder = Path(self.config.hydra.sweep.dir)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            OmegaConf.save(self.config, folder / "multirun.yaml")
        self._tracker()  # so that no job has to make the store
        with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as name:
            board = Path(name).absolute()
            slots = [Slot(sweep.place(n), sweep.plans[n].overrides, board) for n in numbers]
            try:
                with job_progress(slots) if sweep.compares else nullcontext():
                    jobs = self._run_slots(multirun, sweep, slots)
            except (KeyboardInterrupt, SystemExit):
                self._end_lost_runs(sweep)
                if sweep.compares:
                    print("The same command will go on from the finished trials.", file=sys.stderr)
                raise
        multirun.end()
        return jobs

    def _run_slots(
        self, multirun: Multirun, sweep: Sweep, slots: Sequence[Slot]
    ) -> dict[int, JobResult]:
        """A pool that loses one worker stops them all, and does not say which job was at fault.

        So each job that was under way runs again alone, and fails if it is killed again.
        """
        batch_size = self.config.hydra.sweeper.max_batch_size or len(slots)
        jobs: dict[int, JobResult] = {}
        suspects: list[Slot] = []
        while len(jobs) < len(slots):
            pending = [slot for slot in slots if slot.number not in jobs]
            is_retry = bool(suspects)
            batch = [suspects.pop(0)] if is_retry else pending[:batch_size]
            try:
                jobs |= self._launch(multirun, sweep, batch)
            except BrokenExecutor:
                jobs |= {slot.number: slot.result() for slot in batch if slot.is_finished}
                lost = [slot for slot in batch if slot.number not in jobs]
                if is_retry:
                    self._end_lost_runs(sweep)
                    for slot in lost:
                        jobs[slot.number] = _killed(slot, "twice, perhaps for lack of memory")
                else:
                    suspects = [slot for slot in lost if slot.has_started] or lost[:1]
                    self._end_lost_runs(sweep, retried=suspects)
                    warning = "A worker was killed. The unfinished jobs run again."
                    print(f"Warning: {warning}", file=sys.stderr)
        return jobs

    def _launch(
        self, multirun: Multirun, sweep: Sweep, batch: Sequence[Slot]
    ) -> dict[int, JobResult]:
        first = batch[0].number
        slots = dict(enumerate(batch, first))  # as the launcher will count them
        overrides = [slot.overrides for slot in batch]
        results = multirun.launch(partial(_work, self.task, slots), overrides, first)
        if any(result is None for result in results):
            self._end_lost_runs(sweep)
        return {
            slot.number: result or _killed(slot, "or cancelled; the launcher's log says more")
            for slot, result in zip(batch, results, strict=True)
        }

    def _end_lost_runs(self, sweep: Sweep, retried: Sequence[Slot] = ()) -> None:
        """End the runs of workers that were killed, and hide those that a new run will replace."""
        hidden = hidden_tag(sweep.id)
        with suppress(InputError):
            tracker = self._tracker()
            tracker.abandon_sweep(sweep.id)
            tracker.abandon_sweep(hidden)
            for slot in retried:
                tracker.move_job(slot.number, sweep.id, hidden)

    def _tracker(self) -> Tracker:
        return Tracker(self.tracking.uri, self.tracking.experiment)


def _work(task: Task, slots: Mapping[int, Slot], config: DictConfig) -> JobResult:
    slot = slots[HydraConfig.get().job.num]
    slot.start()
    result = task(config, slot.place)
    slot.finish(result)
    return result


def _killed(slot: Slot, how: str) -> JobResult:
    print(f"Error in {slot.place.title}: its process was killed {how}.", file=sys.stderr)
    result = JobResult(status=2)
    slot.finish(result)
    return result
