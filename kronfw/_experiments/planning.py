"""Turns a command with ``-m`` or ``experiment=`` into the studies to run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from kronfw._base.errors import InputError
from kronfw._config.hydra_internals import config_loader
from kronfw._config.overrides import SetOptions, key_of, names_an_experiment
from kronfw._experiments.stored.study import Experiment
from kronfw._experiments.study import Study
from kronfw._experiments.sweeps.plan import plan_sweep
from kronfw._experiments.sweeps.study import TypedSweep


def plan_studies(
    config: DictConfig, sets: SetOptions, replay: str | None
) -> tuple[Sequence[Study], DictConfig]:
    """Return them, and their ``tracking`` keys. With both, each job of ``-m`` is an experiment."""
    typed: Any = OmegaConf.to_container(config.hydra.overrides)  # with nothing interpolated
    params = config.hydra.sweeper.params or {}
    overrides = [*(f"{key}={values}" for key, values in params.items()), *typed["task"]]
    loader = config_loader()
    sweep = plan_sweep(overrides, sets, loader)
    first = loader.load_sweep_config(config, sweep.plans[0].overrides)
    checked = {_choices(sweep.plans[0].overrides, loader)}
    for plan in sweep.plans:
        choices = _choices(plan.overrides, loader)
        if choices not in checked:
            loader.load_sweep_config(config, plan.overrides)  # to find a wrong key before any work
            checked.add(choices)
    if not names_an_experiment(typed["task"]):
        method = first.hydra.runtime.choices.method
        study = TypedSweep(sweep, first.table, first.experiment.results, method, replay)
        return [study], first.tracking
    if first.table and len(sweep.plans) > 1:
        raise InputError("table= cannot go with both -m and experiment=.")
    folders = [item for item in typed["hydra"] if key_of(item) == "hydra.searchpath"]
    return [Experiment([*plan.overrides, *folders]) for plan in sweep.plans], first.tracking


def _choices(overrides: Sequence[str], loader: Any) -> tuple[str, ...]:
    """Leave out the values of plain keys, which have no bearing on the keys that exist."""
    return tuple(
        override if loader.get_group_options(key_of(override)) else key_of(override)
        for override in overrides
    )
