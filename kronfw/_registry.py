"""Finds the installed parts, through the ``kronfw`` entry-point group."""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any

import pluggy

from kronfw._errors import ClusteringWarning, InputError, PluginError
from kronfw._features import FEATURES, Features
from kronfw._parts import AffinityBuilder, FactorSolver, Regularizer, SpectralBackend

hookimpl = pluggy.HookimplMarker("kronfw")
"""Marks a function that offers parts to kronfw, as a dict from names to classes."""

KINDS: dict[str, type] = {
    "features": Features,
    "regularizer": Regularizer,
    "solver": FactorSolver,
    "affinity": AffinityBuilder,
    "spectral": SpectralBackend,
}
_HOOKS = {
    "kronfw_regularizers": "regularizer",
    "kronfw_solvers": "solver",
    "kronfw_affinities": "affinity",
    "kronfw_spectral_backends": "spectral",
}


@dataclass(frozen=True)
class Entry:
    """One installed part, and the package that it came from."""

    kind: str
    name: str
    cls: type
    package: str
    version: str

    @property
    def description(self) -> str:
        return (self.cls.__doc__ or "").strip().partition("\n")[0]

    @property
    def options(self) -> dict[str, Any]:
        """The constructor's arguments and their defaults; `inspect.Parameter.empty` if required."""
        parameters = inspect.signature(self.cls).parameters.values()
        return {
            parameter.name: parameter.default
            for parameter in parameters
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        }


class Registry:
    """The parts that loaded, in ``entries[kind][name]``, and a line in ``problems`` for the rest.

    Plugins are loaded, and their hooks called, one by one, so that a broken one loses only itself.
    """

    def __init__(self, entry_points: list[metadata.EntryPoint]) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self.problems: list[str] = []
        self._add("features", FEATURES, "kronfw", metadata.version("kronfw"))
        # The first to claim a name keeps it, so no stranger can change what a built-in name means.
        for entry_point in sorted(entry_points, key=lambda e: (_origin(e)[0] != "kronfw", e.value)):
            self._load(entry_point)

    def find(self, kind: str, name: str) -> Entry:
        """Return the part of this name, or say which there are."""
        if name not in self.entries[kind]:
            choices = f"Unknown {kind} {name!r}. Choose from: {', '.join(self.entries[kind])}."
            raise InputError("\n".join([choices, *self.problems]))
        return self.entries[kind][name]

    def create(self, kind: str, spec: Any) -> Any:
        """Make a part from a name, or a dict of a ``name`` and options. Instances pass through."""
        if isinstance(spec, KINDS[kind]):
            return spec
        options = {"name": spec} if isinstance(spec, str) else spec
        if not isinstance(options, Mapping) or not isinstance(options.get("name"), str):
            raise InputError(
                f"{kind} must be a name, a dict with a name and options, or an instance of "
                f"{KINDS[kind].__name__}; got {spec!r}."
            )
        entry = self.find(kind, options["name"])
        try:
            return entry.cls(**{key: value for key, value in options.items() if key != "name"})
        except (TypeError, ValueError) as error:
            raise InputError(f"Bad option for {kind}={entry.name}: {error}") from error

    def label(self, kind: str, part: Any) -> str:
        """Name a part for an error message."""
        for entry in self.entries[kind].values():
            if entry.cls is type(part):
                return f"{kind} {entry.name!r} (from {entry.package})"
        return f"{kind} {type(part).__name__}"

    def _load(self, entry_point: metadata.EntryPoint) -> None:
        package, version = _origin(entry_point)
        manager = pluggy.PluginManager("kronfw")
        try:
            plugin = entry_point.load()
            manager.register(plugin)
        except (Exception, SystemExit) as error:
            self.problems.append(f"Plugin {package} failed to import: {error!r}.")
            return
        hooks = manager.get_hookcallers(plugin)
        if not hooks:
            self.problems.append(f"Plugin {package} has no function marked @kronfw.hookimpl.")
        for hook in hooks or []:
            if hook.name not in _HOOKS:
                known = ", ".join(_HOOKS)
                self.problems.append(f"Plugin {package}: {hook.name} is not one of {known}.")
                continue
            try:
                (classes,) = hook()
                self._add(_HOOKS[hook.name], dict(classes), package, version)
            except (Exception, SystemExit) as error:
                self.problems.append(
                    f"Plugin {package}: {hook.name} did not return a dict of classes: {error!r}."
                )

    def _add(self, kind: str, classes: Mapping[str, Any], package: str, version: str) -> None:
        for name, cls in classes.items():
            if fault := self._fault(kind, name, cls):
                self.problems.append(f"Plugin {package}: {kind} {name!r} is left out; {fault}.")
            else:
                self.entries[kind][name] = Entry(kind, name, cls, package, version)

    def _fault(self, kind: str, name: Any, cls: Any) -> str:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name, re.ASCII):
            return "a name has only letters, digits, _ and -"
        if name in self.entries[kind]:
            return f"{self.entries[kind][name].package} already uses the name"
        if not (isinstance(cls, type) and issubclass(cls, KINDS[kind])):
            return f"it is not a subclass of kronfw.{KINDS[kind].__name__}"
        if inspect.isabstract(cls):
            return f"it lacks {', '.join(sorted(vars(cls)['__abstractmethods__']))}"
        return ""


def _origin(entry_point: metadata.EntryPoint) -> tuple[str, str]:
    package = entry_point.dist
    return (package.name, package.version) if package else (entry_point.name, "unknown")


@cache
def registry() -> Registry:
    """Load the installed plugins, once, and warn of those that are broken."""
    loaded = Registry(list(metadata.entry_points(group="kronfw")))
    for problem in loaded.problems:
        warnings.warn(problem, ClusteringWarning, stacklevel=2)
    if not loaded.entries["solver"]:
        raise PluginError("kronfw's built-in parts are not registered. Install it with pip.")
    return loaded
