"""Which store an address means, and the paths that a local one owns."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote, urlparse

DEFAULT_FILE = "mlflow.db"
ARTIFACT_FOLDER = "mlruns"
_SQLITE = "sqlite:///"
_DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")
_COMPANION_ENDINGS = ("-journal", "-wal", "-shm", ".lock")  # of the files beside a SQLite store


def full_uri(uri: str | None) -> str:
    """Read a bare path as a SQLite file, and pin SQLite files to the working folder.

    In the environment, a bare path is MLflow's folder of files, unless it names a database.
    """
    address = uri or os.environ.get("MLFLOW_TRACKING_URI") or DEFAULT_FILE
    path = address.removeprefix(_SQLITE)
    if re.match(r"[\w+-]{2,}:|databricks", path):
        return address
    names_folder = path.endswith(("/", os.sep))
    if is_sqlite(address):
        file = _database_in(sqlite_file(address), names_folder)
        _, mark, query = address.partition("?")
        return sqlite_uri(file) + mark + query
    named = Path(path).expanduser().absolute()
    file = _database_in(named, names_folder)
    if not uri and not file.is_file() and named.suffix not in _DATABASE_SUFFIXES:
        return named.as_uri()
    return sqlite_uri(file)


def is_sqlite(uri: str) -> bool:
    return uri.startswith(_SQLITE)


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def is_remote(location: str) -> bool:
    """Even a local store may keep an experiment's files in a bucket. One letter is a drive."""
    scheme = urlparse(location).scheme
    return len(scheme) > 1 and scheme != "file"


def sqlite_uri(file: Path) -> str:
    """`sqlalchemy.URL` does the same, but importing it would slow every command."""
    return _SQLITE + quote(str(file), safe="/\\: ")


def sqlite_file(uri: str) -> Path:
    path = uri.removeprefix(_SQLITE).partition("?")[0]
    return Path(unquote(path))


def artifact_root(store: Path) -> Path:
    return store.parent / ARTIFACT_FOLDER


def store_paths(uri: str | None) -> list[Path]:
    """Return the files and folders that a local store owns, whether or not they exist yet."""
    uri = full_uri(uri)
    if uri.startswith("file:"):
        return [Path(unquote(urlparse(uri).path)).resolve()]
    if not is_sqlite(uri):
        return []
    file = sqlite_file(uri).resolve()
    companions = [Path(f"{file}{ending}") for ending in _COMPANION_ENDINGS]
    return [file, *companions, artifact_root(file)]


def mask_passwords(text: str) -> str:
    """The text may be an error's message, with addresses anywhere in it."""
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)


def _database_in(path: Path, names_folder: bool) -> Path:
    path = path.expanduser().absolute()
    return path / DEFAULT_FILE if names_folder or path.is_dir() else path
