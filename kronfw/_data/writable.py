"""Checks before a fit that an output can be written, and would replace no input."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.files import writing
from kronfw._data.output import is_folder

_SQLITE = b"SQLite format 3\0"  # how a tracking store's file starts


def check_writable(path: str | Path, *, inputs: Iterable[object], parts: bool = False) -> None:
    """Refuse an output that cannot be written, or that would replace one of ``inputs``.

    Entries of ``inputs`` that are not paths, such as None or a column's number, are passed over.
    With ``parts``, a path that ends in a slash names a folder for `write_parts`.
    """
    with writing(path):
        target = _resolve(path)
        if parts and is_folder(path):
            if target.exists() and (not target.is_dir() or any(target.iterdir())):
                raise InputError(f"Cannot write parts to {path}: it must be a new or empty folder.")
            target = target.with_name(f".{target.name}.part")
        elif target.is_dir() or is_folder(path):
            raise InputError(f"Cannot write {path}: it is a folder. Give a file's name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
        for source in inputs:
            if isinstance(source, str | Path) and _belongs_to(target, source):
                raise InputError(f"Cannot write {path}: that would replace the input {source}.")
        if target.exists():
            _check_existing(target, path)
        tempfile.TemporaryFile(dir=target.parent).close()


def _check_existing(target: Path, path: str | Path) -> None:
    if not target.is_file() or not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only, or not an ordinary file.")
    with target.open("rb") as file:
        if file.read(len(_SQLITE)) == _SQLITE:
            raise InputError(f"Cannot write {path}: that would replace a database.")


def _resolve(path: str | Path) -> Path:
    return Path(path).expanduser().resolve()


def _belongs_to(target: Path, source: str | Path) -> bool:
    path = _resolve(source)
    if path.is_dir():  # A CSV among images is an earlier result, not an input.
        return target.exists() and target.is_relative_to(path) and target.suffix != ".csv"
    if path.exists() and target.exists():
        return target.samefile(path)
    return target == path
