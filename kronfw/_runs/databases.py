"""Lets one process at a time make a store's tables, since MLflow fails if two of them try."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy
from filelock import FileLock

from kronfw._runs.uris import artifact_root, sqlite_uri

_ADVISORY_LOCK = zlib.crc32(b"kronfw")  # any number will do, if all processes use the same


@contextmanager
def sqlite_store(file: Path, make_tables: Callable[[str], None]) -> Iterator[None]:
    """Hold the lock of a SQLite store. A new one appears whole, or not at all."""
    root = artifact_root(file)
    if root == file or root.is_file():
        raise ValueError(
            f"its artifacts need the folder {root}, so no file may have that name. "
            "Name a store as mlflow.db"
        )
    with FileLock(f"{file}.lock"):
        if not file.exists() or not file.stat().st_size:
            _create(file, make_tables)
        yield


@contextmanager
def postgresql_store(uri: str) -> Iterator[None]:
    """Hold a lock in the database itself, which processes on other machines see too."""
    engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        connection.execute(sqlalchemy.text(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})"))
        yield


def _create(file: Path, make_tables: Callable[[str], None]) -> None:
    draft = file.with_name(f".{file.name}.part")

    def remove_draft() -> None:
        draft.unlink(missing_ok=True)
        Path(f"{draft}-journal").unlink(missing_ok=True)

    remove_draft()  # a process that was killed leaves one
    try:
        make_tables(sqlite_uri(draft))
        draft.replace(file)
    finally:
        remove_draft()
