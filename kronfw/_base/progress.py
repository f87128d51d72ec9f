"""Times the stages of a fit, and reports progress to whoever listens to the logger."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("kronfw.progress")


class Stopwatch:
    """Seconds per stage. Entering a stage logs a record with a ``stage`` attribute."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        logger.debug("%s", stage, extra={"stage": stage})
        start = time.perf_counter()
        yield
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - start


def report_share(share: float) -> None:
    """Log a record whose ``share`` attribute says how much of the current step is done."""
    logger.debug("%.0f%%", 100 * share, extra={"share": share})
