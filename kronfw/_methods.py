"""Reads what each method is made of from the YAML files that Hydra composes.

The estimators read the files directly, because Hydra's global state belongs to the program that
calls them.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from kronfw._errors import InputError

_CONF = files("kronfw_conf")


def method_names() -> list[str]:
    return sorted(file.name.removesuffix(".yaml") for file in (_CONF / "method").iterdir())


@cache
def method_settings(name: str) -> dict[str, Any]:
    """Return the method's parts by name, with its ``k``, ``lam`` and ``refine``."""
    if name not in method_names():
        raise InputError(f"Unknown method {name!r}. Choose from: {', '.join(method_names())}.")
    return _read("model.yaml") | _read(f"method/{name}.yaml")


def _read(path: str) -> dict[str, Any]:
    settings = yaml.safe_load(_CONF.joinpath(path).read_text(encoding="utf-8"))
    for choice in settings.pop("defaults", []):
        if isinstance(choice, dict):
            settings |= {key.removeprefix("override /"): part for key, part in choice.items()}
    return settings
