"""The long table of results, of which every other table and curve is a pivot."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kronfw._experiments.tables.statistics import Trials, all_alike
from kronfw._experiments.tables.table import ALIKE, UNCONVERGED

AUTOMATIC = {"lam_scale": "1", "lam": "auto"}
"""The keys that set λ, and the value with which each leaves it automatic."""

_DIGITS = 2

Setting = tuple[str, ...]


@dataclass(frozen=True)
class Result:
    """The trials of one setting on one set. There are none if the job failed.

    ``position`` is the value of a key that is set apart from the setting: λ, or a curve's axis.
    """

    setting: Setting
    data: str
    trials: Trials
    position: str = ""

    def values(self, metric: str) -> list[float]:
        found = (metrics.get(metric, math.nan) for metrics in self.trials.values())
        return list(filter(math.isfinite, found))

    def percents(self, metric: str) -> list[float]:
        return [100 * value for value in self.values(metric)]

    def mean(self, metric: str) -> float:
        """Rounded as it is shown, so that cells that look equal are ranked equal."""
        values = self.percents(metric)
        return round(float(np.mean(values)), _DIGITS) if values else math.nan

    def spread(self, metric: str) -> float:
        values = self.percents(metric)
        return round(float(np.std(values, ddof=1)), _DIGITS) if len(values) > 1 else math.nan

    @property
    def seconds(self) -> float:
        """The method's own. The median leaves out a first fit, which loads the compiled kernels."""
        times = self.values("method_seconds") or self.values("seconds")
        return float(np.median(times)) if times else math.nan

    @property
    def is_alike(self) -> bool:
        return all_alike(self.trials.values())

    @property
    def converged(self) -> bool:
        return all(self.values("converged"))

    def text(self, metric: str) -> str:
        """Return "mean ± standard deviation", or a mark in place of a spread that cannot exist."""
        text = f"{self.mean(metric):.{_DIGITS}f}"
        spread = self.spread(metric)
        if self.is_alike:
            text += ALIKE
        elif not math.isnan(spread):
            text += f" ± {spread:.{_DIGITS}f}"
        return text if self.converged else text + UNCONVERGED


def compares_solutions(keys: Iterable[str]) -> bool:
    """Whether these keys change the penalty or its solver, so that a table shows the optimality."""
    return any(key.partition(".")[0] in ("regularizer", "solver") for key in keys)


def is_automatic(lam_key: str, value: str) -> bool:
    return re.sub(r"\.0*$", "", value) == AUTOMATIC[lam_key]  # 1.0 is 1


def metric_of(results: Sequence[Result]) -> str | None:
    """Return what the settings can be compared by, if anything."""
    for metric in ("accuracy", "stability"):
        if any(result.values(metric) for result in results):
            return metric
    return None


def trials_text(count: int) -> str:
    return "1 trial" if count == 1 else f"{count} trials"
