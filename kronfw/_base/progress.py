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

    def take_over(self, seconds: dict[str, float], within: str | None) -> None:
        """Add stages that another stopwatch timed, and subtract them from the stage ``within``."""
        for stage, spent in seconds.items():
            self.seconds[stage] = self.seconds.get(stage, 0.0) + spent
            if within:
                self.seconds[within] = max(self.seconds[within] - spent, 0.0)


def report_share(share: float) -> None:
    """Log a record whose ``share`` attribute says how much of the current step is done."""
    logger.debug("%.0f%%", 100 * share, extra={"share": share})
