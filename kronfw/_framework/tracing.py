"""Finds a plugin's own line in a traceback."""

import linecache
import traceback
from types import FrameType


def last_call(error: BaseException, cls: type) -> str:
    """Say which method of such an object was running, on what shape, and at which line; or ""."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [frame for frame, _ in frames if _is_plugin_method(frame, cls)]
    if not own:
        return ""
    code = own[0].f_code
    file = code.co_filename
    line = [number for frame, number in frames if frame.f_code.co_filename == file][-1]
    source = linecache.getline(file, line).strip()
    shape = _shape(_first_argument(own[0]))
    given = f", given shape {shape}" if shape else ""
    return f"\nIt was in {code.co_name}{given}, at {file}, line {line}:\n    {source}"


def _is_plugin_method(frame: FrameType, cls: type) -> bool:
    """A method that the plugin only inherits from the framework is not its own."""
    is_inherited = frame.f_globals.get("__name__", "").startswith(f"{__package__}.")
    return isinstance(frame.f_locals.get("self"), cls) and not is_inherited


def _first_argument(frame: FrameType) -> object:
    """Return the argument that follows ``self``, or None."""
    names = frame.f_code.co_varnames
    return frame.f_locals.get(names[1]) if len(names) > 1 else None


def _shape(argument: object) -> tuple[int, ...] | None:
    if hasattr(argument, "row_ids") and hasattr(argument, "column_ids"):
        return len(argument.row_ids), len(argument.column_ids)
    return getattr(argument, "shape", None)
