"""Opens text in whatever encoding, line ends and compression it was saved with."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TextIO

from kronfw import InputError
from kronfw.readers import MAX_SIDE, check_limit, check_unpacked

MAX_TEXT_BYTES = 32 * 10**9
MAX_LINE = 50_000_000  # characters
_BLOCK = 2**22  # characters that are held at once
_SAMPLE_LINES = 500  # enough to guess an encoding from
_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# A few names are little to go by, so only the common code pages compete.
_CODE_PAGES = ["cp1252", "cp1251", "mac_roman", "cp932", "cp949", "gb18030", "big5"]


@dataclass(frozen=True)
class Text:
    """A file that is known to decode, and to be within the limits."""

    path: Path
    encoding: str
    n_lines: int
    n_characters: int
    notes: tuple[str, ...] = ()
    content: str | None = None  # in place of the file's

    def open(self) -> TextIO:
        if self.content is not None:
            return io.StringIO(self.content)
        return io.TextIOWrapper(open_bytes(self.path), self.encoding)


def open_bytes(path: Path) -> Any:
    """Open a file, and decompress it if need be."""
    with path.open("rb") as file:
        start = file.read(8)
    for signature, compressor in _COMPRESSORS.items():
        if start.startswith(signature):
            return compressor.open(path)
    return path.open("rb")


def scan(path: Path, encoding: str | None) -> Text:
    """Check the file in constant memory, before any parser sees it.

    Only text that is not Unicode is left to a guess, which often fails on a few words of UTF-8.
    """
    check_limit("it", path.stat().st_size, MAX_TEXT_BYTES, "bytes")
    chosen = _first_choice(path, encoding)
    try:
        return _measure(path, chosen)
    except UnicodeError as error:
        if encoding or chosen != "utf-8" or not isinstance(error, UnicodeDecodeError):
            raise _not_text(chosen) from error
        _refuse_damaged_utf_8(error.object)
        guess = _guess_code_page(error.object)
    note = f"The text is not UTF-8. Read it as {guess} (if not: read.encoding=NAME)."
    return replace(scan(path, guess), notes=(note,))


def _first_choice(path: Path, encoding: str | None) -> str:
    """A byte order mark overrides ``encoding``, which is given once for all the files of a run."""
    with open_bytes(path) as file:
        start = file.read(4096)
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    if encoding:
        return encoding
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):  # as they are in digits
            return name
    if b"\0" in start:
        raise InputError("it has NUL bytes, so it is not text, and not a format that kronfw reads.")
    return "utf-8"


def _measure(path: Path, encoding: str) -> Text:
    size = 0
    n_lines = 1
    line_length = 0
    with io.TextIOWrapper(open_bytes(path), encoding) as file:
        for block in iter(lambda: file.read(_BLOCK), ""):
            if "\0" in block:
                raise _not_text(encoding)
            size += len(block)
            n_lines += block.count("\n")
            if "\n" in block:
                line_length = len(block) - block.rfind("\n")
            else:
                line_length += len(block)
            check_limit("a line", line_length, MAX_LINE, "characters or more")
            check_limit("it", n_lines, MAX_SIDE, "lines or more")
            check_limit("it", size, MAX_TEXT_BYTES, "characters or more")
            check_unpacked("it", size, path.stat().st_size)
    return Text(path, encoding, n_lines, size)


def _guess_code_page(block: bytes) -> str:
    """Only names depend on this guess: numbers are the same in every code page."""
    from charset_normalizer import from_bytes

    lines = [line for line in block.splitlines() if not line.isascii()]
    matches = from_bytes(b"\n".join(lines[:_SAMPLE_LINES]), cp_isolation=_CODE_PAGES)
    best = matches.best()
    # The best match for °C or don’t is often Japanese, so Western wins wherever it fits.
    is_western = any("cp1252" in match.could_be_from_charset for match in matches)
    return "cp1252" if is_western or best is None else best.encoding


def _refuse_damaged_utf_8(block: bytes) -> None:
    """Read in a code page, such a file would have all its other accents garbled."""
    decoded = block.decode(errors="replace")
    n_invalid = decoded.count("\ufffd")
    n_not_ascii = len(decoded) - len(decoded.encode("ascii", "ignore"))
    if n_not_ascii > 2 * n_invalid:
        at = decoded.index("\ufffd")
        raise InputError(
            f"it is UTF-8 but for a stray byte, in {decoded[max(0, at - 20) : at + 20]!r}. "
            "Correct it, or add read.encoding=latin1."
        )


def _not_text(encoding: str) -> InputError:
    return InputError(
        f"it is not text in {encoding}, nor another known format. "
        "If it is text, name its encoding with read.encoding=NAME."
    )
