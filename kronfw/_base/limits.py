"""Limits on size, checked from headers before anything is allocated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from kronfw._base.errors import InputError

MAX_SIDE = 100_000_000  # samples, or features
MAX_VALUES = 4_000_000_000
MAX_COLUMNS = 200_000  # of a table, where each column is an object of its own
# Real data compresses by 2 to 100 times, and a run of zeros by 1,000 or more.
MAX_EXPANSION = 500
FREE_EXPANSION_BYTES = 10**9
_FEW_VALUES = 10_000  # these take less time to compute than the limits on memory do
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def check_limit(what: object, count: int, limit: int, unit: str) -> None:
    """Refuse ``what`` if it has more than ``limit`` of some unit."""
    if count > limit:
        raise InputError(f"{what} is too large: {count:,} {unit}, and the limit is {limit:,}.")


def check_array(what: object, shape: Sequence[int], itemsize: int) -> int:
    """Refuse a dense array that is past the limits. Return its size in bytes."""
    values = math.prod(map(int, shape))
    check_sides(what, shape)
    check_limit(what, values, MAX_VALUES, "values")
    if values > _FEW_VALUES:
        check_memory(what, values * itemsize)
    return values * itemsize


def check_sides(what: object, shape: Sequence[int]) -> None:
    """Refuse a sparse or chunked array with too many rows or columns."""
    check_limit(what, int(max(shape, default=0)), MAX_SIDE, "rows or columns")


def _memory_limits() -> dict[str, int]:
    """Return each limit on this process's bytes, by what sets it."""
    limits = {"this machine has": psutil.virtual_memory().total}
    quotas = []
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # "max" means that there is none
            quotas.append(int(Path(file).read_text()))
    if quotas:
        limits["this container has"] = min(quotas)
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        addresses, _ = process.rlimit(psutil.RLIMIT_AS)
        if addresses != psutil.RLIM_INFINITY:
            usage = process.memory_info()  # libraries and stacks reserve far more than they use
            limits["ulimit -v leaves"] = addresses - (usage.vms - usage.rss)
    return limits


def memory_limit() -> int:
    return int(min(_memory_limits().values()))


def free_memory() -> int:
    used = psutil.Process().memory_info().rss
    allowed = max(memory_limit() - used, 0)
    return int(min(psutil.virtual_memory().available, allowed))


def check_memory(what: object, size: int) -> None:
    memory = memory_limit()
    if size > memory:
        limits = _memory_limits()
        cause = min(limits, key=limits.__getitem__)
        raise InputError(
            f"{what} is too large: it needs {size / 1e9:,.1f} GB, "
            f"and {cause} {memory / 1e9:,.1f} GB of memory."
        )


def check_unpacked(what: object, size: int, packed: int) -> None:
    """Refuse a decompression bomb, or a header that claims far more than its file can hold."""
    if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{what} is too large: its {packed:,} bytes claim to unpack to {size / 1e9:,.1f} GB, "
            f"and the limit is {MAX_EXPANSION} times the file's size. Save it uncompressed."
        )
    check_memory(what, size)
