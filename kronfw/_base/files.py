"""Atomic writes: a file is written whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kronfw._base.errors import InputError


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces ``path`` if all goes well."""
    with writing(path):
        target = Path(path).expanduser().resolve()
        temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
        try:
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def check_local(path: object) -> None:
    """Refuse a URL, before its password or token can reach a message or a run."""
    if not isinstance(path, str):
        return
    url = re.match(r"(\w[\w+]+)://", path)
    if url:
        raise InputError(f"kronfw reads only local files. Download the {url[1]}://… address first.")


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    """Turn the system's errors into an `InputError` that names the output."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
