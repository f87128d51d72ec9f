"""Reads what each built-in method is made of from the YAML files that Hydra composes.

The estimators read the files directly, because Hydra's global state belongs to the program that
calls them.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from kronfw._base.errors import InputError

_CONF = files("kronfw_conf")


def method_names() -> list[str]:
    return sorted(file.name.removesuffix(".yaml") for file in (_CONF / "method").iterdir())


def built_in_methods() -> dict[str, dict[str, Any]]:
    return {name: _read(f"method/{name}.yaml") for name in method_names()}


def method_defaults() -> dict[str, Any]:
    """Return the parts, ``k``, ``lam`` and ``refine`` of a method that is silent on them."""
    return _read("model.yaml")


def protocol_defaults(name: Any) -> dict[str, Any]:
    """Return what a protocol changes in those."""
    if name not in ("auto", "paper"):
        raise InputError(f"protocol must be auto or paper; got {name!r}.")
    return _read(f"protocol/{name}.yaml")


@cache
def _read(path: str) -> dict[str, Any]:
    settings = yaml.safe_load(_CONF.joinpath(path).read_text(encoding="utf-8")) or {}
    for choice in settings.pop("defaults", []):
        if isinstance(choice, dict):
            settings |= {key.removeprefix("override /"): part for key, part in choice.items()}
    return settings
