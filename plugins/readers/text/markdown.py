"""Tables that were pasted from Markdown: in a code fence, or between bars."""

from __future__ import annotations

import re
from dataclasses import replace

from kronfw_plugins.readers.decoding import Text

_FENCES = ("```", "~~~")
_FENCE_OR_RULE = re.compile(r"\s*(```|~~~|\|? *:?-{3,}:? *\|)")
_MAX_CHARACTERS = 10**7  # nobody pastes more
_MAX_PREAMBLE = 20  # lines


def without_markdown(text: Text) -> Text:
    """Blank what is outside a code fence, and a table's rule and borders. Rows keep their place."""
    if text.n_characters > _MAX_CHARACTERS:
        return text
    with text.open() as file:
        lines = file.read().split("\n")
    if not _is_markdown(lines):
        return text
    lines = _inside_fence(lines)
    if any(map(_FENCE_OR_RULE.match, lines)):
        lines = [_without_borders(line) for line in lines]
    return replace(text, content="\n".join(lines))


def _is_markdown(lines: list[str]) -> bool:
    for i, line in enumerate(lines[:_MAX_PREAMBLE]):
        if _FENCE_OR_RULE.match(line):
            # In a quoted cell, the marks are a part of someone's text.
            return "".join(lines[:i]).count('"') % 2 == 0
    return False


def _inside_fence(lines: list[str]) -> list[str]:
    fences = [i for i, line in enumerate(lines) if line.lstrip().startswith(_FENCES)]
    if not fences:
        return lines
    end = fences[1] if len(fences) > 1 else len(lines)
    return [line if fences[0] < i < end else "" for i, line in enumerate(lines)]


def _without_borders(line: str) -> str:
    if "|" not in line or _FENCE_OR_RULE.match(line):
        return ""
    return line.strip().strip("|")
