"""What is installed, by kind and name, and how a part is made from its name."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

from kronfw._base.errors import ClusteringWarning, InputError, PluginError
from kronfw._framework.discovery import offers
from kronfw._framework.kinds import HOOKS, PARTS, fault_of, part_options
from kronfw._framework.methods import built_in_methods, method_defaults, protocol_defaults
from kronfw._framework.parts.features import Transformer, is_transformer, unwrapped


@dataclass(frozen=True)
class Entry:
    """One installed class, reader or method, and the package that it came from."""

    kind: str
    name: str
    value: Any
    package: str
    version: str

    @property
    def origin(self) -> str:
        return f"{self.package} {self.version}"

    @property
    def description(self) -> str:
        if self.kind == "method":
            parts = (kind for kind in PARTS if kind in self.value)
            return " ".join(f"{kind}={part_options(self.value[kind])['name']}" for kind in parts)
        return (self.value.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, Any]:
        """The constructor's arguments and their defaults; `inspect.Parameter.empty` if required."""
        parameters = inspect.signature(self.value).parameters.values()
        return {
            parameter.name: parameter.default
            for parameter in parameters
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        }


class Registry:
    """What loaded, in ``entries[kind][name]``, and a line in ``problems`` for the rest."""

    def __init__(self, entry_points: list[metadata.EntryPoint]) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in HOOKS}
        self.problems: list[str] = []
        self._add("method", built_in_methods(), "kronfw", metadata.version("kronfw"))
        for offer in offers(entry_points, self.problems):
            self._add(*offer)

    def find(self, kind: str, name: str) -> Entry:
        """Return the entry of this name, or say which there are."""
        if name not in self.entries[kind]:
            choices = f"Unknown {kind} {name!r}. Choose from: {', '.join(self.entries[kind])}."
            raise InputError("\n".join([choices, *self.problems]))
        return self.entries[kind][name]

    def method(self, name: str, protocol: str = "auto") -> dict[str, Any]:
        """Return all of a method's parts, with its ``k``, ``lam`` and ``refine``."""
        defaults = method_defaults() | protocol_defaults(protocol)
        return defaults | dict(self.find("method", name).value)

    def create(self, kind: str, spec: Any) -> Any:
        """Make a part from a name, or a dict of a ``name`` and options. Instances pass through."""
        if isinstance(spec, PARTS[kind]):
            return spec
        if kind == "features" and is_transformer(spec) and not isinstance(spec, type):
            return Transformer(spec)
        options = part_options(spec)
        if not options:
            raise InputError(
                f"{kind} must be a name, a dict with a name and options, or an instance of "
                f"{PARTS[kind].__name__}; got {spec!r}."
            )
        entry = self.find(kind, options.pop("name"))
        try:
            part = entry.value(**options)
        except (TypeError, ValueError) as error:
            raise InputError(f"Bad option for {kind}={entry.name}: {error}") from error
        return self.create(kind, part)

    def entry_of(self, kind: str, part: Any) -> Entry | None:
        cls = type(unwrapped(part))
        return next((entry for entry in self.entries[kind].values() if entry.value is cls), None)

    def spec_of(self, kind: str, part: Any) -> dict[str, Any] | None:
        """Return an installed part's name and options, from which `create` makes it again."""
        entry = self.entry_of(kind, part)
        if entry is None:
            return None
        kept = [option for option in entry.options if hasattr(part, option)]
        return {"name": entry.name} | {option: getattr(part, option) for option in kept}

    def name_of(self, kind: str, part: Any) -> str:
        entry = self.entry_of(kind, part)
        return entry.name if entry else type(unwrapped(part)).__name__

    def label(self, kind: str, part: Any) -> str:
        """Name a part for an error message."""
        entry = self.entry_of(kind, part)
        if entry is not None:
            return f"{kind} {entry.name!r} (from {entry.package})"
        return f"{kind} {type(unwrapped(part)).__name__}"

    def _add(self, kind: str, offered: Mapping[str, Any], package: str, version: str) -> None:
        for name, value in offered.items():
            # The first to claim a name keeps it, so no plugin can change what a built-in means.
            taken = self.entries[kind].get(name)
            if taken is None:
                fault = fault_of(kind, name, value)
            else:
                fault = f"{taken.package} already uses the name"
            if fault:
                self.problems.append(f"Plugin {package}: {kind} {name!r} is left out; {fault}.")
            else:
                self.entries[kind][name] = Entry(kind, name, value, package, version)


@cache
def registry() -> Registry:
    """Load the installed plugins, once, and warn of those that are broken."""
    loaded = Registry(list(metadata.entry_points(group="kronfw")))
    for problem in loaded.problems:
        warnings.warn(problem, ClusteringWarning, stacklevel=2)
    if not loaded.entries["solver"]:
        raise PluginError("kronfw's built-in parts are not registered. Install it with pip.")
    return loaded
