"""The versions of the libraries and plugins that made a run."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from kronfw._framework.kinds import PARTS
from kronfw._framework.registry import registry

_PACKAGES = ("kronfw", "numpy", "scipy", "scikit-learn", "numba", "hydra-core", "mlflow")


def provenance(config: Mapping[str, Any]) -> dict[str, str]:
    """Return tags with the versions of the libraries, and the package of each part."""
    names = {kind: config[kind]["name"] for kind in PARTS if kind in config}
    names["method"] = config.get("method", "")
    entries = [registry().entries[kind].get(name) for kind, name in names.items()]
    return _versions() | {f"plugin.{entry.kind}": entry.origin for entry in entries if entry}


@cache
def _versions() -> dict[str, str]:
    versions = {f"version.{package}": metadata.version(package) for package in _PACKAGES}
    return versions | {"version.python": platform.python_version()}
