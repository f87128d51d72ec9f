"""Scores against λ, with a panel for each data set and a line for each setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base.files import atomic
from kronfw._cli.tables.comparison import Result

_PANELS_ACROSS = 3
_MARKERS = "os^Dv<>"  # seven, against ten colours, so that few lines look alike


def draw_curves(path: str | Path, results: Sequence[Result], metric: str, axis: str) -> None:
    """The automatic λ has no one value, so ``auto`` is drawn as a dotted level."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    sets = list(dict.fromkeys(result.data for result in results))
    settings = list(dict.fromkeys(result.setting for result in results))
    across = min(len(sets), _PANELS_ACROSS)
    down = math.ceil(len(sets) / across)
    figure = Figure(figsize=(3 + 3.4 * across, 0.8 + 3.2 * down), dpi=120, layout="constrained")
    grid = [float(r.lam) for r in results if r.lam != "auto" and r.percents(metric)] or [1]
    limits = min(grid) / 1.5, max(grid) * 1.5
    lines: dict[str, Any] = {}
    for number, name in enumerate(sets, 1):
        axes = figure.add_subplot(down, across, number, title=_plain(name), xscale="log")
        axes.set(xlim=limits, xlabel=_plain(axis), ylabel=f"{metric}, %")
        for i, setting in enumerate(settings):
            own = [
                r for r in results if (r.setting, r.data) == (setting, name) and r.percents(metric)
            ]
            points = sorted(
                (float(r.lam), r.mean(metric), r.spread(metric)) for r in own if r.lam != "auto"
            )
            x, means, spreads = np.reshape(points, (-1, 3)).T
            style: Any = {
                "color": f"C{i % 10}",
                "marker": _MARKERS[i % len(_MARKERS)],
                "capsize": 3,
            }
            lines[_plain(" ".join(setting))] = axes.errorbar(
                x, means, np.nan_to_num(spreads), **style
            )
            for result in own:
                if result.lam == "auto":
                    axes.axhline(result.mean(metric), color=style["color"], linestyle=":")
    if any(result.lam == "auto" for result in results):
        lines["automatic λ"] = Line2D([], [], color="grey", linestyle=":")
    figure.legend(list(lines.values()), list(lines), loc="outside right upper")
    with atomic(path) as temporary:
        figure.savefig(temporary)


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # Matplotlib reads $...$ as a formula
