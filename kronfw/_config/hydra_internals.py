"""All that kronfw needs of Hydra beyond its public API. Call these inside a `hydra_session`.

Hydra runs jobs only through ``@hydra.main``, which parses the arguments itself, and gives up a
sweep when one worker is lost. So pyproject.toml allows only one minor version of it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest import mock

from hydra._internal.callbacks import Callbacks
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from kronfw._config.composition import ROOT_CONFIG

Task = Callable[[DictConfig], Any]


def config_loader() -> Any:
    return _hydra().config_loader


def sharing_the_store() -> AbstractContextManager[Any]:
    """Hydra copies its whole store for each config, though it also copies each node it loads."""
    return mock.patch.object(ConfigStore, "__deepcopy__", lambda store, _: store, create=True)


def show_config(overrides: Sequence[str], kind: str) -> None:
    _hydra().show_cfg(ROOT_CONFIG, overrides, kind, package=None, resolve=True)


def run_once(task: Task, overrides: Sequence[str]) -> Any:
    """Run the task in this process, and return its result."""
    return _hydra().run(ROOT_CONFIG, task, overrides, with_log_configuration=False).return_value


def sweep_config(overrides: Sequence[str]) -> DictConfig:
    """Compose what all the jobs of a sweep share."""
    overrides = [*overrides, "hydra.mode=MULTIRUN"]
    return _hydra().compose_config(ROOT_CONFIG, overrides, RunMode.MULTIRUN)


class Multirun:
    """The launcher and the callbacks that a sweep's config names."""

    def __init__(self, config: DictConfig) -> None:
        self._config = config
        self._context = HydraContext(config_loader(), Callbacks(config))

    def start(self) -> None:
        self._context.callbacks.on_multirun_start(config=self._config, config_name=ROOT_CONFIG)

    def end(self) -> None:
        self._context.callbacks.on_multirun_end(config=self._config, config_name=ROOT_CONFIG)

    def launch(self, task: Task, jobs: Sequence[Sequence[str]], first_number: int) -> list[Any]:
        """Return the task's result for each job's overrides, or None if a scheduler lost it."""
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=self._context, task_function=task, config=self._config
        )
        uses_submitit = "submitit" in type(launcher).__module__
        with _awaiting_every_job() if uses_submitit else nullcontext():
            returns = launcher.launch(jobs, first_number)
        return [None if done is None else done.return_value for done in returns]


def _hydra() -> Any:
    return GlobalHydra.instance().hydra


@contextmanager
def _awaiting_every_job() -> Iterator[None]:
    """Hydra's submitit launcher raises at the first lost job, and has no way back to the others."""
    from submitit import Job
    from submitit.core.utils import UncompletedJobError

    results = Job.results

    def results_or_none(job: Any) -> list[Any]:
        try:
            return results(job)
        except UncompletedJobError:
            return [None]

    with mock.patch.object(Job, "results", results_or_none):
        yield
