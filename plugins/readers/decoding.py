"""Open text in whatever encoding, line ends and compression it was saved with."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from kronfw import InputError
from kronfw.readers import (
    MAX_SIDE,
    check_limit,
    check_unpacked,
)

MAX_TEXT_BYTES = 32 * 10**9
MAX_LINE = 50_000_000  # characters
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BLOCK = 2**22
# The everyday characters of each double-byte code page. Korean's are a part of Chinese's.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
}
_MOSTLY, _HANGUL_SEEN = 0.9, 8  # one code page's bytes often decode in another


@dataclass(frozen=True)
class Text:
    """A file that is known to decode, and to be within the limits."""

    path: Path
    encoding: str
    n_lines: int
    n_characters: int
    notes: tuple[str, ...]
    content: str | None = None  # in place of the file's

    def open(self) -> TextIO:
        if self.content is not None:
            return io.StringIO(self.content)
        return io.TextIOWrapper(open_bytes(self.path), self.encoding)


def scan(path: Path, encoding: str | None) -> Text:
    """Pass over the file once, in constant memory, before any parser sees it."""
    check_limit("it", path.stat().st_size, MAX_TEXT_BYTES, "bytes")
    with open_bytes(path) as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_unicode(start)
    if chosen == "utf-8" and not encoding and b"\0" in start:
        raise InputError("it has NUL bytes, so it is not text, and not a format that kronfw reads.")
    try:
        try:
            return Text(path, chosen, *_measure(path, chosen), ())
        except UnicodeDecodeError as error:
            if encoding or chosen != "utf-8":
                raise
            chosen = _guess_code_page(error.object)
        note = f"The text is not UTF-8. Read it as {chosen} (if not: read.encoding=NAME)."
        return Text(path, chosen, *_measure(path, chosen), (note,))
    except UnicodeError as error:
        raise InputError(
            f"it is not text in {chosen}, nor another known format. "
            "If it is text, name its encoding with read.encoding=NAME."
        ) from error


def open_bytes(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(8)
    packer = next((packer for mark, packer in _PACKERS.items() if start.startswith(mark)), None)
    return packer.open(path) if packer else path.open("rb")


def _unmarked_unicode(start: bytes) -> str:
    """Digits in UTF-16 have a zero as every other byte."""
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return name
    return "utf-8"


def _guess_code_page(block: bytes) -> str:
    """Only names depend on this guess: numbers are the same in every code page."""
    from charset_normalizer import from_bytes

    lines = [line for line in block.splitlines()[:100_000] if not line.isascii()]
    sample = b"\n".join(lines[:500])
    if found := _double_byte_page(sample):
        return found
    decoded = block.decode(errors="replace")
    strays = decoded.count("\ufffd")
    if len(decoded) - len(decoded.encode("ascii", "ignore")) > 2 * strays:
        at = decoded.index("\ufffd")
        raise InputError(
            f"it is UTF-8 but for a stray byte, in {decoded[max(0, at - 20) : at + 20]!r}. "
            "Correct it, or add read.encoding=latin1."
        )
    common = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "mac_roman"]
    matches = from_bytes(sample, cp_isolation=common)
    best = matches.best()
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    return "cp1252" if western or best is None else best.encoding


def _double_byte_page(sample: bytes) -> str | None:
    """Detect CJK code pages by byte ranges, since statistical detection fails on short text."""
    high = len(re.findall(rb"[\x80-\xff]", sample))
    for name, character in _EVERYDAY.items():
        # In a Western text, such a pair lies inside a word, as in don’t.
        runs = re.findall(
            rb"(?:%b){2,}|(?<![A-Za-z])%b(?![A-Za-z])" % (character, character), sample
        )
        found = b"".join(runs)
        share = len(re.findall(rb"[\x80-\xff]", found)) / max(high, 1)
        if name == "cp949" and (share < 0.98 or len(set(found[::2])) < _HANGUL_SEEN):
            continue
        if share >= _MOSTLY and sample.decode(name, "replace").count("\ufffd") <= 1:
            return name
    return None


def _measure(path: Path, encoding: str) -> tuple[int, int]:
    size, n_lines, line = 0, 1, 0
    with io.TextIOWrapper(open_bytes(path), encoding) as file:
        while block := file.read(_BLOCK):
            if "\0" in block:
                raise UnicodeError
            size += len(block)
            n_lines += block.count("\n")
            line = len(block) - block.rfind("\n") if "\n" in block else line + len(block)
            check_limit("a line", line, MAX_LINE, "characters or more")
            check_limit("it", n_lines, MAX_SIDE, "lines or more")
            check_limit("it", size, MAX_TEXT_BYTES, "characters or more")
            check_unpacked("it", size, path.stat().st_size)
    return n_lines, size
