"""Writes a run's config, and reads it back for ``--replay``."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from kronfw._base.errors import InputError
from kronfw._config.composition import Config
from kronfw._config.overrides import key_of, literal
from kronfw._framework.kinds import PARTS

FORMAT = 5
_MAX_BYTES = 10**6  # a config has about a thousand
_GROUPS = (*PARTS, "data")
# Where results go has no bearing on them. A replay must not overwrite them, nor a URI's password
# reach the log.
_DESTINATIONS = (
    "output",
    "output_table",
    "reconstruction",
    "report",
    "table",
    "levels",
    "to_label",
    "n_to_label",
    "save_model",
    "log_model",
    "plots",
    "scheduler",
    "tracking",
    "experiment",
)
# A saved model has settled these.
_FIT_KEYS = (
    *PARTS,
    "method",
    "protocol",
    "k",
    "lam",
    "lam_scale",
    "refine",
    "view",
    "outliers",
    "diagnose",
    "n_clusters",
)


def recorded(config: Config) -> Config:
    """Keep the keys that decide the labels, with absolute paths."""
    unused = ["data"] if config["input"] else ["input", "labels", "read"]
    if config["load_model"]:
        unused += _FIT_KEYS
    kept = {key: value for key, value in config.items() if key not in (*_DESTINATIONS, *unused)}
    if "data" in kept:
        kept["data"] = _with_full_paths(kept["data"])
    return _with_full_paths(kept)


def write_config(path: Path, config: Config) -> None:
    content = {"format": FORMAT} | recorded(config)
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
    path.write_text(text, encoding="utf-8")


def replayed(path: str, overrides: Sequence[str]) -> list[str]:
    """Turn a logged config into overrides. The user's own replace them, a part at a time."""
    given = set(map(key_of, overrides))
    if given & {"method", "protocol"}:
        given |= set(PARTS)
    if "protocol" in given:
        given |= {"view", "refine"}
    if "data" in given:
        given |= {"input", "labels", "known", "read"}
    if "input" in given:
        given.add("data")
    logged = []
    for key, value in _read(path).items():
        if key in given or key in _DESTINATIONS:
            continue
        if not isinstance(value, dict):
            logged.append(f"{key}={literal(value)}")
            continue
        if key in _GROUPS:
            logged.append(f"{key}={literal(value.pop('name', None))}")
        logged += [f"++{key}.{option}={literal(item)}" for option, item in value.items()]
    return [*logged, *overrides]


def _read(path: str) -> Config:
    try:
        with Path(path).expanduser().open("rb") as file:
            text = file.read(_MAX_BYTES + 1)
        # YAML aliases can expand a small file into a huge one.
        if len(text) > _MAX_BYTES or any(isinstance(t, yaml.AliasToken) for t in yaml.scan(text)):
            raise yaml.YAMLError
        config = yaml.safe_load(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (yaml.YAMLError, RecursionError):
        config = None
    if not isinstance(config, dict) or "format" not in config:
        raise InputError(f"{path} is not the config.yaml of a kronfw run.")
    version = config.pop("format")
    if version not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {version}, and this kronfw reads 1 to {FORMAT}.")
    if version < FORMAT and not config.get("load_model"):
        message = f"{path} is from an older version of kronfw, so the labels may differ."
        warnings.warn(message, stacklevel=2)
    return config


def _with_full_paths(settings: Config) -> Config:
    full = dict(settings)
    for key, value in settings.items():
        if key in ("input", "load_model", "path") and isinstance(value, str):
            full[key] = str(Path(value).expanduser().absolute())
        elif key in ("labels", "known"):
            full[key] = _full_name(value)
    return full


def _full_name(name: Any) -> Any:
    """Make a file's name absolute, and leave a column's as it is."""
    if isinstance(name, list):
        return list(map(_full_name, name))
    is_file = isinstance(name, str) and Path(name).suffix and Path(name).expanduser().is_file()
    return str(Path(name).expanduser().absolute()) if is_file else name
