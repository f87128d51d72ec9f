"""Reads and writes Hydra's override grammar, in which many ordinary paths are errors."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString

from kronfw._base.errors import InputError

# Always text.
_TEXT_KEYS = re.compile(
    r"input|output(_table)?|to_label|report|scheduler|(save|load)_model|data\.path"
    r"|tracking\.(uri|experiment|name)"
    r"|table|experiment\.(folder|results)|features\.(model|revision|prompt)"
    r"|read\.(variable|delimiter|decimal)"
)
# A number, or else text.
_COLUMN_KEYS = re.compile(r"(data\.)?labels|known|read\.(id|sheet|text|labels)")
# A comma here is part of the value, even in a sweep.
_UNSWEPT_KEYS = re.compile(
    r"output(_table)?|to_label|report|table|save_model|scheduler|(tracking|experiment)\.\w+"
    r"|features\.prompt|read\.(delimiter|decimal)"
)
_LIST_KEYS = re.compile(r"read\.ignore|experiment\.only")
_URI_VARIABLE = "MLFLOW_TRACKING_URI"

SetOptions = Mapping[str, Sequence[str]]
"""The overrides of each ``sets.NAME=``, by name."""


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def listed(value: Any) -> list[Any]:
    """Return the items of a key that takes none, one or several."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def as_typed(override: str, sweep: bool = False) -> str:
    """Quote the value of a key that takes a path or a name, so that Hydra leaves it alone.

    In a sweep, commas separate the choices, unless the whole value names a file.
    """
    left, _, value = override.partition("=")
    key = key_of(override)
    if value in ("", "null") or re.fullmatch(r"""(['"]).*\1""", value):
        return override
    if _LIST_KEYS.fullmatch(key) and not re.search("""['"]""", value):
        items = value.removeprefix("[").removesuffix("]").split(",")
        return f"{left}=[{','.join(_column(item.strip()) for item in items if item)}]"
    if not _TEXT_KEYS.fullmatch(key) and not _COLUMN_KEYS.fullmatch(key):
        return override
    is_swept = sweep and not _UNSWEPT_KEYS.fullmatch(key) and not _exists(value)
    choices = value.split(",") if is_swept else [value]
    quote = literal if _TEXT_KEYS.fullmatch(key) else _column
    return f"{left}={','.join(map(quote, choices))}"


def literal(value: Any) -> str:
    """Write a YAML value so that Hydra reads back the same, with nothing interpolated."""
    if isinstance(value, str):
        escaped = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)
        return QuotedString(escaped, Quote.single).with_quotes()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(literal, value))}]"
    return "null" if value is None else str(value)


def values_of(overrides: Iterable[str]) -> dict[str, Any]:
    """Return the value of each key, as Hydra reads it."""
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    return {override.key_or_group: override.value() for override in parsed}


def text_of(override: str) -> str:
    """Return an override's value as it was typed, without quotes."""
    text = override.partition("=")[2]
    if not re.fullmatch(r"""(['"]).*\1""", text, re.DOTALL):
        return text
    return re.sub(r"(\\*)\1\\\$\{", r"\1${", values_of([f"key={text}"])["key"])


def names_an_experiment(overrides: Sequence[str]) -> bool:
    names = [item.partition("=")[2] for item in overrides if key_of(item) == "experiment"]
    return bool(names) and names[-1] not in ("null", "")


def split_set_options(arguments: Sequence[str]) -> tuple[list[str], SetOptions]:
    """Take each ``sets.NAME="KEY=VALUE ..."`` out of the arguments."""
    others = []
    sets: dict[str, list[str]] = {}
    for argument in arguments:
        key = key_of(argument)
        if not key.startswith("sets."):
            others.append(argument)
            continue
        name = key.removeprefix("sets.")
        options = _words(argument)
        if not name or not options or not all("=" in option for option in options):
            raise InputError(f'Expected sets.NAME="KEY=VALUE KEY=VALUE"; got {argument!r}.')
        sets.setdefault(name, []).extend(map(as_typed, options))
    return others, sets


@contextmanager
def without_password(overrides: Sequence[str]) -> Iterator[list[str]]:
    """Move a tracking URI that has a password to the environment, as Hydra writes keys to disk."""
    secret = [o for o in overrides if key_of(o) == "tracking.uri" and re.search("://.*:.*@", o)]
    if not secret:
        yield list(overrides)
        return
    before = os.environ.get(_URI_VARIABLE)
    os.environ[_URI_VARIABLE] = values_of(secret)["tracking.uri"]
    try:
        yield [override for override in overrides if key_of(override) != "tracking.uri"]
    finally:
        if before is None:
            del os.environ[_URI_VARIABLE]
        else:
            os.environ[_URI_VARIABLE] = before


def _words(override: str) -> list[str]:
    """Split the value as a shell would."""
    words = shlex.shlex(override.partition("=")[2], posix=True)
    words.whitespace_split = True
    words.commenters = ""
    words.escape = ""  # as in C:\data
    try:
        return list(words)
    except ValueError as error:
        raise InputError(f"Cannot read {override}: a quote is not closed.") from error


def _column(value: str) -> str:
    return value if re.fullmatch(r"-?(0|[1-9][0-9]*)", value) else literal(value)


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))  # noqa: PTH110, PTH111 (these never raise)
