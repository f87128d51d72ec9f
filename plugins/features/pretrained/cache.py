"""Embeddings kept between runs: a SQLite file for each model, with a row for each item."""

from __future__ import annotations

import hashlib
import os
import sqlite3
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock

import kronfw


def cached(
    model: str, items: list[str], keys: Sequence[bytes], embed: Callable[[list[str]], np.ndarray]
) -> np.ndarray:
    """Return a vector for each item. ``embed`` gets those whose keys are not in the cache."""
    with ExitStack() as stack:
        try:
            file = _folder() / f"{hashlib.sha256(model.encode()).hexdigest()[:32]}.sqlite"
            stack.enter_context(FileLock(f"{file}.lock"))  # parallel jobs wait, and then read
            store = stack.enter_context(closing(sqlite3.connect(file)))
            store.execute("CREATE TABLE IF NOT EXISTS vectors (key BLOB PRIMARY KEY, vector BLOB)")
            marks = ",".join("?" * len(keys))
            known = dict(store.execute(f"SELECT * FROM vectors WHERE key IN ({marks})", keys))
        except (OSError, sqlite3.Error) as error:
            message = f"Embeddings are not cached ({error}). KRONFW_CACHE names another folder."
            warnings.warn(message, kronfw.ClusteringWarning, stacklevel=2)
            return embed(items)
        new = {key: item for key, item in zip(keys, items, strict=True) if key not in known}
        if new:
            vectors = embed(list(new.values())).astype("<f4")
            added = dict(zip(new, map(np.ndarray.tobytes, vectors), strict=True))
            known |= added
            with suppress(sqlite3.Error), store:  # a full disk costs only the next run's time
                store.executemany("INSERT OR REPLACE INTO vectors VALUES (?, ?)", added.items())
    return np.stack([np.frombuffer(known[key], "<f4") for key in keys])


def _folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "kronfw")
    folder = Path(os.environ.get("KRONFW_CACHE") or default).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    return folder
