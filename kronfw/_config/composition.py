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
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from kronfw._base.errors import InputError
from kronfw._data import NAMED_SETS, ReadOptions
from kronfw._framework.kinds import PARTS, fits_in_config, part_options
from kronfw._framework.methods import method_names
from kronfw._framework.registry import registry

ROOT_CONFIG = "config"
_HIDDEN = "of-method-"  # begins the name of a choice that only a method uses

Config: TypeAlias = dict[str, Any]
"""A resolved config, of built-in types. A part or a named set is ``{"name": ..., **options}``."""


@contextmanager
def hydra_session(overrides: Sequence[str]) -> Iterator[None]:
    """Start a Hydra that knows the installed parts and the named sets."""
    for override in overrides:
        if "=" not in override and not override.startswith("~"):
            raise InputError(f"Expected key=value, such as input=FILE; got {override!r}.")
    _store_groups(ConfigStore.instance())
    with _reworded_errors(), initialize_config_module("kronfw_conf", "kronfw", version_base="1.3"):
        yield


def composed(overrides: Sequence[str]) -> Config:
    """Compose one more config, inside a session."""
    with _reworded_errors():
        config = compose(ROOT_CONFIG, list(overrides), return_hydra_config=True)
        HydraConfig.instance().set_config(config)
        own_keys = [str(key) for key in config if key != "hydra"]
        return resolved(OmegaConf.masked_copy(config, own_keys))


def resolved(config: DictConfig) -> Config:
    with _reworded_errors():
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _store_groups(store: ConfigStore) -> None:
    for kind in (*PARTS, "method"):
        store.repo.pop(kind, None)  # an earlier session may have had other plugins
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


def _store_method(store: ConfigStore, name: str, settings: Mapping[str, Any]) -> None:
    """Give each part a choice of its own, so that its options go with it if the user swaps it."""
    defaults = []
    for kind in PARTS:
        if kind not in settings:
            continue
        options = part_options(settings[kind])
        choice = options["name"]
        entry = registry().entries[kind].get(choice)
        if entry:  # else Hydra says what is missing
            choice = f"{_HIDDEN}{name}"
            store.store(choice, _node(entry.name, entry.options) | options, group=kind)
        defaults.append({f"override /{kind}": choice})
    node = {key: value for key, value in settings.items() if key not in PARTS}
    store.store(name, node | {"defaults": defaults}, group="method", package="_global_")


def _node(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A default that YAML cannot hold stays with its constructor; ``+key=`` still sets it."""
    node: dict[str, Any] = {"name": name}
    for key, default in options.items():
        if default is inspect.Parameter.empty:
            node.setdefault(key, MISSING)
        elif fits_in_config(default):
            node.setdefault(key, default)
    return node


@contextmanager
def _reworded_errors() -> Iterator[None]:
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
    unknown = re.match(r"Could not override '(.*?)'\.\nTo append", text)
    if unknown:
        return f"There is no key {unknown[1]}. `--cfg job` lists the keys of the chosen parts."
    ambiguous = re.match(r"Ambiguous value for argument '(.*)'", text)
    if ambiguous:
        return f"{ambiguous[1]} has several values. Add -m to sweep them, or [ ] to make a list."
    return text.partition("\n")[0]
