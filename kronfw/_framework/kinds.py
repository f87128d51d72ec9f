"""The kinds of thing that a plugin can offer, and what each must look like."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from typing import Any

from kronfw._framework.methods import method_defaults
from kronfw._framework.parts import (
    AffinityBuilder,
    FactorSolver,
    Partitioner,
    Regularizer,
    SpectralBackend,
)
from kronfw._framework.parts.features import Features, is_transformer

PARTS: dict[str, type] = {
    "features": Features,
    "regularizer": Regularizer,
    "solver": FactorSolver,
    "affinity": AffinityBuilder,
    "spectral": SpectralBackend,
    "partition": Partitioner,
}
HOOKS = {
    "features": "kronfw_features",
    "regularizer": "kronfw_regularizers",
    "solver": "kronfw_solvers",
    "affinity": "kronfw_affinities",
    "spectral": "kronfw_spectral_backends",
    "partition": "kronfw_partitioners",
    "method": "kronfw_methods",
    "reader": "kronfw_readers",
}


def fault_of(kind: str, name: Any, value: Any) -> str:
    """Say why this cannot be installed, if it cannot."""
    if kind == "reader":
        if not isinstance(name, str) or not re.fullmatch(r"(\.[a-z0-9_-]+)+|/", name):
            return "a reader's key is the end of a file's name, in lower case, such as .spc"
        return "" if callable(value) else "it is not a function"
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name, re.ASCII):
        return "a name has only letters, digits, _ and -"
    return _method_fault(value) if kind == "method" else _class_fault(kind, value)


def part_options(spec: Any) -> dict[str, Any]:
    """Return a part's ``name`` and options as a new dict, which is empty if it has no name."""
    options = {"name": spec} if isinstance(spec, str) else spec
    named = isinstance(options, Mapping) and isinstance(options.get("name"), str)
    return dict(options) if named else {}


def fits_in_config(value: Any) -> bool:
    """Whether a config can hold this value."""
    if type(value) in (list, tuple):
        return all(map(fits_in_config, value))
    return value is None or type(value) in (bool, int, float, str)


def _class_fault(kind: str, cls: Any) -> str:
    if kind == "features" and isinstance(cls, type) and is_transformer(cls):
        return ""
    if not (isinstance(cls, type) and issubclass(cls, PARTS[kind])):
        return f"it is not a subclass of kronfw.{PARTS[kind].__name__}"
    if inspect.isabstract(cls):
        return f"it lacks {', '.join(sorted(vars(cls)['__abstractmethods__']))}"
    return ""


def _method_fault(settings: Any) -> str:
    if not isinstance(settings, Mapping):
        return "it is not a dict of parts"
    for key, value in settings.items():
        if key not in method_defaults():
            return f"{key!r} is not one of {', '.join(method_defaults())}"
        if key in PARTS and not part_options(value):
            return f"its {key} must be a name, or a dict with a name and options"
        values = list(part_options(value).values()) if key in PARTS else [value]
        if not fits_in_config(values):
            return f"its {key} must hold only numbers, text and lists"
    return ""
