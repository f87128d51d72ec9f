"""A hash of all that decides a job's result: its settings, its data, the libraries and the code."""

from __future__ import annotations

import hashlib
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from kronfw._config.composition import Config
from kronfw._config.overrides import listed
from kronfw._config.parameters import parameters
from kronfw._framework.kinds import PARTS
from kronfw._framework.registry import registry
from kronfw._jobs.place import Cell
from kronfw._runs.provenance import provenance

_FOLDER_KEYS = ("input", "data.path", "features.model")
_SOURCE_SUFFIXES = (".py", ".json")  # the score's weights are code too
_HEX_DIGITS = 32


def fingerprint(config: Config, cell: Cell | None) -> str:
    settings = parameters(config | dict.fromkeys(("seed", "trials", "n_jobs")))
    treatment = [cell.peer, cell.preparation, cell.sort] if cell else None
    data = [_stamp(file) for file in sorted(set(_data_files(settings)))]
    stamps = [_stamp(file) for file in _source_files(config)]
    code = [_content_hash(*stamp) for stamp in stamps if stamp]
    parts = [settings, treatment, data, sorted(code), provenance(config), _library_versions()]
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:_HEX_DIGITS]


def _stamp(file: Path) -> tuple[str, int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return str(file), status.st_size, status.st_mtime_ns


@cache
def _content_hash(path: str, size: int, modified: int) -> str:
    """Code is compared by content, so that a new checkout of the same code resumes."""
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _data_files(settings: Config) -> Iterator[Path]:
    pairs = [(key, item) for key, value in settings.items() for item in listed(value)]
    for key, value in pairs:
        with suppress(TypeError, OSError, ValueError, RuntimeError):  # most values are not paths
            path = Path(value).expanduser()
            if path.is_file():
                yield path
            elif key in _FOLDER_KEYS:
                yield from path.rglob("*")


def _source_files(config: Config) -> set[Path]:
    """An author edits a plugin between two runs of one command, and its version stays the same."""
    entries = [registry().find(kind, config[kind]["name"]) for kind in PARTS]
    entries += registry().entries["reader"].values()
    modules = (getattr(entry.value, "__module__", "") for entry in entries)
    files = set()
    for name in {"kronfw", *(module.partition(".")[0] for module in modules)}:
        package = sys.modules.get(name)
        for folder in getattr(package, "__path__", []):
            files |= {file for end in _SOURCE_SUFFIXES for file in Path(folder).rglob(f"*{end}")}
        module_file = getattr(package, "__file__", None)
        if module_file:
            files.add(Path(module_file))
    return files


@cache
def _library_versions() -> dict[str, str]:
    """The extras count too: texts get other features once a pretrained model can be loaded."""
    versions = {}
    for requirement in metadata.requires("kronfw") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
