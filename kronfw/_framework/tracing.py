"""Finds a plugin's own line in a traceback."""

import linecache
import traceback


def last_call(error: BaseException, cls: type) -> str:
    """Say which method of such an object was running, on what shape, and at which line; or ""."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [(frame, line) for frame, line in frames if isinstance(frame.f_locals.get("self"), cls)]
    own = [
        (frame, line) for frame, line in own if frame.f_globals.get("__package__") != __package__
    ]
    if not own:
        return ""
    entry = own[0][0]
    file = entry.f_code.co_filename
    line = [number for frame, number in frames if frame.f_code.co_filename == file][-1]
    arguments = [entry.f_locals.get(name) for name in entry.f_code.co_varnames[1:2]]
    given = next((f", given shape {_shape(a)}" for a in arguments if _shape(a)), "")
    source = linecache.getline(file, line).strip()
    return f"\nIt was in {entry.f_code.co_name}{given}, at {file}, line {line}:\n    {source}"


def _shape(argument: object) -> tuple[int, ...] | None:
    if hasattr(argument, "row_ids") and hasattr(argument, "column_ids"):
        return len(argument.row_ids), len(argument.column_ids)
    return getattr(argument, "shape", None)
