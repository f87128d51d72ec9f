"""What a job is called, and the command that repeats it."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from kronfw._cli.composition import Config
from kronfw._cli.overrides import as_typed, key_of, listed
from kronfw._cli.record import parameters
from kronfw._cli.sweep.board import Slot

_IN_EVERY_NAME = ("method", "k", "data", "input", "data.path", "load_model")


def job_overrides() -> list[str]:
    typed: Any = OmegaConf.to_container(HydraConfig.get().overrides)  # with nothing interpolated
    return list(typed["task"])


def identity(config: Config, slot: Slot | None, replayed: bool) -> tuple[str, Config]:
    """Return the run's name, and the tags to group runs by.

    The name holds every key that was set, or in a comparison, only what differs.
    """
    source = Path(config["input"] or config["data"].get("path") or config["data"]["name"])
    tags: Config = {"data": source.stem}
    if config["load_model"]:
        words = [f"apply {config['load_model']}"]
    else:
        tags |= {"method": config["method"], "k": config["k"]}
        words = [config["method"], *([] if config["k"] == "auto" else [f"k={config['k']}"])]
    swept = slot.sweep.keys if slot else []
    if slot:
        tags |= {"sweep": slot.sweep.id, "job": slot.number}
    if slot and slot.plan.cell:
        experiment, (row,) = config["experiment"]["name"], slot.plan.varied.values()
        tags |= {"table": experiment, "row": row, "column": slot.plan.data}
        file = f", {source.stem}" if config["experiment"]["files"] else ""
        return f"{experiment}: {slot.sweep.name(slot.plan)}{file}", tags
    if slot and slot.sweep.compares:
        words = [config["tracking"]["name"], slot.sweep.name(slot.plan)]
        return " ".join(filter(None, words)), tags | {"data": slot.plan.data}
    given = swept if replayed else list(map(key_of, job_overrides()))  # a replay sets every key
    settings = {key: value for key, value in parameters(config).items() if key in given}
    if config["tracking"]["name"]:
        varied = [f"{key}={value}" for key, value in settings.items() if key in swept]
        return " ".join([config["tracking"]["name"], *varied]), tags
    words += [f"{key}={_brief(key, v)}" for key, v in settings.items() if key not in _IN_EVERY_NAME]
    words.append(str(source) if {"input", "data.path"} & {*swept} else source.stem)
    return " ".join(words + ["(replay)"] * replayed), tags


def command_line(config: Config) -> str:
    """Spell the keys that decide the labels, as they would be typed."""
    deciding, words = parameters(config), ["kronfw"]
    for override in job_overrides():
        if (key := key_of(override)) in deciding:
            value = OverridesParser.create().parse_overrides([override])[0].value()
            bare = f"{key}={value}"
            words.append(bare if as_typed(bare) == override else override)
    return shlex.join(words)


def _brief(key: str, value: Any) -> str:
    if key in ("labels", "known"):
        return "+".join(Path(str(item)).name for item in listed(value))
    return str(value)
