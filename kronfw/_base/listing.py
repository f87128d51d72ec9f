"""Lists of names, short enough for a message."""

from collections.abc import Iterable


def listing(names: Iterable[object], limit: int = 8) -> str:
    items = [f"{name!s:.60}" for name in names]
    shown = ", ".join(items[:limit])
    if len(items) <= limit:
        return shown
    return f"{shown} and {len(items) - limit:,} more"
