"""What a job's run is called, and the command that repeats it."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from kronfw._config.composition import Config
from kronfw._config.overrides import as_typed, key_of, listed, values_of
from kronfw._config.parameters import parameters
from kronfw._jobs.place import Place

_IN_EVERY_NAME = ("method", "k", "data", "input", "data.path", "load_model")


def run_name(config: Config, place: Place | None, replayed: bool) -> str:
    """The name holds every key that was set, or in a comparison, only what differs."""
    if place and place.compares:
        return _name_in_comparison(config, place)
    swept = place.swept_keys if place else []
    given = swept if replayed else list(map(key_of, _job_overrides()))  # a replay sets every key
    settings = {key: value for key, value in parameters(config).items() if key in given}
    if config["tracking"]["name"]:
        varied = [f"{key}={value}" for key, value in settings.items() if key in swept]
        return " ".join([config["tracking"]["name"], *varied])
    words = [_method_text(config)]
    for key, value in settings.items():
        if key not in _IN_EVERY_NAME:
            words.append(f"{key}={_brief(key, value)}")
    source = _source(config)
    sweeps_files = "input" in swept or "data.path" in swept
    words.append(str(source) if sweeps_files else source.stem)
    if replayed:
        words.append("(replay)")
    return " ".join(words)


def run_tags(config: Config, place: Place | None) -> Config:
    """Return the tags to group runs by."""
    tags: Config = {"data": _source(config).stem}
    if not config["load_model"]:
        tags |= {"method": config["method"], "k": config["k"]}
    if not place:
        return tags
    tags |= {"sweep": place.sweep_id, "job": place.number}
    if place.cell:
        tags |= {"table": config["experiment"]["name"], "row": place.cell.row, "column": place.data}
    elif place.compares:
        tags["data"] = place.data
    return tags


def command_line(config: Config) -> str:
    """Spell the keys that decide the labels, as they would be typed."""
    deciding = parameters(config)
    words = ["kronfw"]
    for override in _job_overrides():
        key = key_of(override)
        if key in deciding:
            unquoted = f"{key}={values_of([override])[key]}"
            words.append(unquoted if as_typed(unquoted) == override else override)
    return shlex.join(words)


def _job_overrides() -> list[str]:
    typed: Any = OmegaConf.to_container(HydraConfig.get().overrides)  # with nothing interpolated
    return list(typed["task"])


def _name_in_comparison(config: Config, place: Place) -> str:
    if not place.cell:
        return " ".join(filter(None, [config["tracking"]["name"], place.name]))
    name = f"{config['experiment']['name']}: {place.name}"
    return f"{name}, {_source(config).stem}" if config["experiment"]["files"] else name


def _method_text(config: Config) -> str:
    if config["load_model"]:
        return f"apply {config['load_model']}"
    if config["k"] == "auto":
        return config["method"]
    return f"{config['method']} k={config['k']}"


def _source(config: Config) -> Path:
    return Path(config["input"] or config["data"].get("path") or config["data"]["name"])


def _brief(key: str, value: Any) -> str:
    if key in ("labels", "known"):
        return "+".join(Path(str(item)).name for item in listed(value))
    return str(value)
