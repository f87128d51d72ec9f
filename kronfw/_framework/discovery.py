"""Loads the plugins and calls their hooks one by one, so that a broken one loses only itself."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from kronfw._framework import hookspecs
from kronfw._framework.kinds import HOOKS


class Offer(NamedTuple):
    kind: str
    by_name: dict[str, Any]
    package: str
    version: str


def offers(entry_points: list[metadata.EntryPoint], problems: list[str]) -> Iterator[Offer]:
    """Yield what each hook returns, kronfw's own first. Add what goes wrong to ``problems``."""
    manager = pluggy.PluginManager("kronfw")
    manager.add_hookspecs(hookspecs)
    origins: dict[str, tuple[str, str]] = {}
    for entry_point in sorted(entry_points, key=_precedence):
        name = f"{entry_point.value} #{len(origins)}"
        package, version = _origin(entry_point)
        origins[name] = package, version
        for fault in _register(manager, entry_point, name):
            problems.append(f"Plugin {package}{fault}.")

    for kind, hook in HOOKS.items():
        for implementation in getattr(manager.hook, hook).get_hookimpls():
            package, version = origins[implementation.plugin_name]
            try:
                offered = dict(implementation.function())
            except (Exception, SystemExit) as error:
                problems.append(f"Plugin {package}: {hook} did not return a dict: {error!r}.")
            else:
                yield Offer(kind, offered, package, version)


def _register(
    manager: pluggy.PluginManager, entry_point: metadata.EntryPoint, name: str
) -> list[str]:
    try:
        plugin = entry_point.load()
        manager.register(plugin, name)
    except (Exception, SystemExit) as error:
        if manager.has_plugin(name):
            manager.unregister(name=name)
        return [f" failed to import: {error!r}"]
    hooks = manager.get_hookcallers(plugin)
    if not hooks:
        return [" has no function marked @kronfw.hookimpl"]
    known = ", ".join(HOOKS.values())
    return [f": {hook.name} is not one of {known}" for hook in hooks if not hook.has_spec()]


def _precedence(entry_point: metadata.EntryPoint) -> tuple[bool, str]:
    package, _ = _origin(entry_point)
    return package != "kronfw", entry_point.value


def _origin(entry_point: metadata.EntryPoint) -> tuple[str, str]:
    package = entry_point.dist
    return (package.name, package.version) if package else (entry_point.name, "unknown")
