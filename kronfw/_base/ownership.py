"""Which files an output may replace: one that the user named for it, or one that kronfw wrote."""

import hashlib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._base.files import writing

# The suffixes that fit each kind of output.
LABELS = (".csv", ".txt")
MODEL = (".npz",)
PAGE = (".html", ".htm")

_LEDGER = ".kronfw-written"  # in each folder: the digests of the files that kronfw put there
_WELL_KNOWN = re.compile(
    r"\.(csv|tsv|txt|md|tex|html?|pdf|rtf|od[pst]|(doc|ppt|xls)[xmb]?|parquet|feather|jsonl?|ya?ml"
    r"|np[yz]|mat|h5(ad)?|zip|gz|png|jpe?g|svg|py|ipynb)"
)


def check_suffix(path: str | Path, fitting: Collection[str]) -> None:
    """Refuse a name that belongs to another format."""
    suffix = Path(path).suffix.lower()
    if suffix not in fitting and _WELL_KNOWN.fullmatch(suffix):
        raise InputError(f"Cannot write {path}: give a name that ends in {' or '.join(fitting)}.")


def check_replaceable(path: str | Path, fitting: Collection[str] = ()) -> None:
    """Refuse a file that is not kronfw's to replace.

    ``fitting`` has the format's suffixes if the user typed the path, and is otherwise empty.
    """
    file = Path(path).expanduser()
    if file.suffix.lower() in fitting:
        return
    with writing(path):
        if file.is_file() and file.stat().st_size and _digest(file) not in _claimed(file.parent):
            raise InputError(
                f"Cannot write {path}: a file of that name is there, and is not as kronfw wrote "
                "it. Move or delete it, or choose another name."
            )


@contextmanager
def replacing(path: str | Path, fitting: Collection[str]) -> Iterator[None]:
    """Guard the writing of a file that the user named."""
    check_suffix(path, fitting)
    check_replaceable(path, fitting)
    yield
    claim(path, fitting)


def claim(path: str | Path, fitting: Collection[str] = ()) -> None:
    """Note a file that kronfw has just written, so that it may replace it until it is changed."""
    file = Path(path).expanduser()
    if file.suffix.lower() in fitting or not file.is_file():
        return
    with writing(path), (file.parent / _LEDGER).open("ab") as ledger:
        ledger.write(_digest(file) + b"\n")


def _claimed(folder: Path) -> list[bytes]:
    ledger = folder / _LEDGER
    return ledger.read_bytes().split() if ledger.exists() else []


def _digest(file: Path) -> bytes:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest().encode()
