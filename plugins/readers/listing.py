"""Lists of names in messages."""

import textwrap
from collections.abc import Iterable

_MAX_CHARACTERS = 200


def listed(items: Iterable[object]) -> str:
    return textwrap.shorten(", ".join(map(str, items)), _MAX_CHARACTERS, placeholder=" …")
