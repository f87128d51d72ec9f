"""Composes configs with Hydra: registers the plugins as groups, and rewords its errors."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, TypeAlias, cast

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from kronfw._base.errors import InputError
from kronfw._data import NAMED_SETS, ReadOptions
from kronfw._framework.kinds import PARTS, is_plain, part_options
from kronfw._framework.methods import method_names
from kronfw._framework.registry import registry

_HIDDEN = "of-method-"

Config: TypeAlias = dict[str, Any]
"""A resolved config, of plain values. A part or a named set is ``{"name": ..., **options}``."""


@contextmanager
def hydra_session(overrides: Sequence[str]) -> Iterator[Any]:
    """Yield a Hydra that knows the installed parts and the named sets."""
    for override in overrides:
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"Expected key=value, such as input=FILE; got {override!r}.")
    store = ConfigStore.instance()
    for kind in (*PARTS, "method"):
        store.repo.pop(kind, None)
    for kind in PARTS:
        for name, entry in registry().entries[kind].items():
            store.store(name, _node(name, entry.options), group=kind)
    for name, entry in registry().entries["method"].items():
        if name not in method_names():  # those are files in conf/method
            _store_method(store, name, entry.value)
    for name, function in NAMED_SETS.items():
        parameters = inspect.signature(function).parameters.values()
        options = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
        store.store(name, _node(name, options), group="data")
    store.store("read", asdict(ReadOptions()), package="read")
    with _plain_errors(), initialize_config_module("kronfw_conf", "kronfw", version_base="1.3"):
        yield GlobalHydra.instance().hydra


def composed(overrides: Sequence[str]) -> Config:
    """Compose one more config, inside a session."""
    with _plain_errors():
        config = compose("config", list(overrides), return_hydra_config=True)
        HydraConfig.instance().set_config(config)
        return resolved(
            OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        )


def resolved(config: DictConfig) -> Config:
    with _plain_errors():
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _store_method(store: ConfigStore, name: str, settings: Mapping[str, Any]) -> None:
    """Give each part a choice of its own, so that its options go with it if the user swaps it."""
    defaults = []
    for kind in filter(settings.__contains__, PARTS):
        options = part_options(settings[kind])
        choice = options["name"]
        if entry := registry().entries[kind].get(choice):  # else Hydra says what is missing
            choice = f"{_HIDDEN}{name}"
            store.store(choice, _node(entry.name, entry.options) | options, group=kind)
        defaults.append({f"override /{kind}": choice})
    node = {key: value for key, value in settings.items() if key not in PARTS}
    store.store(name, node | {"defaults": defaults}, group="method", package="_global_")


def _node(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A default that YAML cannot hold stays with its constructor; ``+key=`` still sets it."""
    required = inspect.Parameter.empty
    return {"name": name} | {
        key: MISSING if default is required else default
        for key, default in options.items()
        if key != "name" and (default is required or is_plain(default))
    }


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_explain(error)) from error


def _explain(error: Exception) -> str:
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        options = [option for option in error.options if not option.startswith(_HIDDEN)]
        choices = f"Unknown {group} {name!r}. Choose from: {', '.join(options)}."
        return "\n".join([choices, *registry().problems])
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} has no default. Give it as {error.full_key}=VALUE."
    if isinstance(error, OverrideParseException):
        return f"Cannot read {error.override}. Put a value with special characters in quotes."
    if match := re.match(r"Could not override '(.*?)'\.\nTo append", text):
        return f"There is no key {match[1]}. `--cfg job` lists the keys of the chosen parts."
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return f"{match[1]} has several values. Add -m to sweep them, or [ ] to make a list."
    return text.partition("\n")[0]
