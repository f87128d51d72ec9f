"""Keeps the artifacts of a SQLite store beside it, when its folder is moved, renamed or copied.

MLflow records absolute locations and has no call to change them, so this edits its tables.
"""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

_FOLDER, _TAG = "mlruns", "kronfw.artifacts"
BESIDE_THE_STORE = {_TAG: "beside the store"}
"""The tag of an experiment whose location kronfw chose. One that a user chose is left alone."""

_LOCATION = re.compile(rf"((?:file:|/|[A-Za-z]:[\\/]).*[\\/]{_FOLDER})([\\/].*)?")
_EXPERIMENTS = "experiments", "artifact_location"
_ARTIFACTS = [
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
]


def artifact_root(store: Path) -> Path:
    return store.parent / _FOLDER


def follow_move(store: Path) -> None:
    """Point the store at the artifacts beside it, wherever it still names their former folder."""
    if not store.is_file():  # it is in memory
        return
    root = artifact_root(store)
    with closing(sqlite3.connect(store, timeout=30)) as database, database:
        stale = {key: _elsewhere(database, *key, root) for key in [_EXPERIMENTS, *_ARTIFACTS]}
        # The paths hold unique ids, so finding one here proves that its whole folder came along.
        moved = {
            old_root
            for key in _ARTIFACTS[:2]
            for _, old_root, rest in stale[key]
            if rest and (root / rest[1:]).exists()
        }
        query = "SELECT experiment_id FROM experiment_tags WHERE key = ?"
        ours = {number for (number,) in database.execute(query, [_TAG])}  # also their rowids
        for (table, column), rows in stale.items():
            for row_id, old_root, rest in rows:
                if old_root in moved or (table == "experiments" and row_id in ours):
                    update = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
                    database.execute(update, [root.as_uri() + rest, row_id])


def _elsewhere(
    database: sqlite3.Connection, table: str, column: str, root: Path
) -> list[tuple[int, str, str]]:
    """Return the row id, the root and the rest of each local location under another root."""
    found, here = [], _comparable(root.as_uri())
    for row_id, location in database.execute(f"SELECT rowid, {column} FROM {table}"):
        match = _LOCATION.fullmatch(location or "")
        if match and (old_root := _comparable(match[1])) != here:
            found.append((row_id, old_root, (match[2] or "").replace("\\", "/")))
    return found


def _comparable(location: str) -> str:
    """MLflow writes some locations as URIs, and others as paths."""
    path = unquote(location.removeprefix("file:")) if location.startswith("file:") else location
    return path.replace("\\", "/").lstrip("/")
