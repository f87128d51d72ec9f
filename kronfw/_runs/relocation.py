"""Keeps the artifacts of a SQLite store beside it, when its folder is moved, renamed or copied.

MLflow records absolute locations and has no call to change them, so this edits its tables.
"""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from kronfw._runs.uris import ARTIFACT_FOLDER, artifact_root

_TAG = "kronfw.artifacts"
BESIDE_THE_STORE = {_TAG: "beside the store"}
"""The tag of an experiment whose location kronfw chose. One that a user chose is left alone."""

_LOCATION = re.compile(rf"((?:file:|/|[A-Za-z]:[\\/]).*[\\/]{ARTIFACT_FOLDER})([\\/].*)?")
_LOCK_SECONDS = 30  # to wait for another process's write
# Each is a table, its column of locations, and the SQL for a row's experiment.
_EXPERIMENTS = ("experiments", "artifact_location", "experiment_id")
_ARTIFACTS = [
    ("runs", "artifact_uri", "experiment_id"),
    ("logged_models", "artifact_location", "experiment_id"),
    ("model_versions", "source", "NULL"),
    ("model_versions", "storage_location", "NULL"),
]


class _Location(NamedTuple):
    """A cell of the store that names a path under another root. ``rest`` follows that root."""

    table: str
    column: str
    row_id: int
    experiment: int | None
    old_root: str
    rest: str

    def is_under(self, root: Path) -> bool:
        return (root / unquote(self.rest).lstrip("/")).exists()


def follow_move(store: Path, opened: str) -> None:
    """Point the store at those of its artifacts that are now beside it, and leave the others.

    ``opened`` is the id of the experiment that is about to get a run.
    """
    root = artifact_root(store)
    with closing(sqlite3.connect(store, timeout=_LOCK_SECONDS)) as database, database:
        artifacts = [found for key in _ARTIFACTS for found in _elsewhere(database, *key, root)]
        # These paths hold unique ids, so what is found here is theirs.
        moved = [found for found in artifacts if found.rest and found.is_under(root)]
        former_roots = {found.old_root for found in moved}
        left_behind = {found.experiment for found in artifacts}
        left_behind -= {found.experiment for found in moved}
        query = "SELECT experiment_id FROM experiment_tags WHERE key = ? AND experiment_id = ?"
        ours = {number for (number,) in database.execute(query, [_TAG, int(opened)])}
        for found in _elsewhere(database, *_EXPERIMENTS, root):
            came_along = found.old_root in former_roots and found.experiment not in left_behind
            if found.experiment in ours or (came_along and found.is_under(root)):
                moved.append(found)
        for found in moved:
            update = f"UPDATE {found.table} SET {found.column} = ? WHERE rowid = ?"
            database.execute(update, [root.as_uri() + found.rest, found.row_id])


def _elsewhere(
    database: sqlite3.Connection, table: str, column: str, owner: str, root: Path
) -> list[_Location]:
    found = []
    here = _comparable(root.as_uri())
    query = f"SELECT rowid, {owner}, {column} FROM {table}"
    for row_id, experiment, location in database.execute(query):
        match = _LOCATION.fullmatch(location or "")
        if not match:
            continue
        old_root = _comparable(match[1])
        if old_root != here:
            rest = (match[2] or "").replace("\\", "/")
            found.append(_Location(table, column, row_id, experiment, old_root, rest))
    return found


def _comparable(location: str) -> str:
    """MLflow writes some locations as URIs, and others as paths."""
    path = unquote(location.removeprefix("file:")) if location.startswith("file:") else location
    return path.replace("\\", "/").lstrip("/")
