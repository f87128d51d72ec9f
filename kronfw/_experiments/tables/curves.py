"""Scores against a numeric key, with a panel for each data set and a line for each setting."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.files import atomic
from kronfw._base.ownership import claim
from kronfw._experiments.tables.results import Result

SIZE_KEY = "data.n_samples"
_AXES = {"lam": "λ", "lam_scale": "λ / automatic λ"}
_PANELS_ACROSS = 3
_COLOURS = 10  # in Matplotlib's cycle
_MARKERS = "os^Dv<>"  # seven, against ten colours, so that few lines look alike
_LOGARITHMIC = 20  # positive values that span this factor get a logarithmic axis


class Curve(NamedTuple):
    """The scores over a key, or if it ``is_time`` the seconds."""

    key: str
    is_time: bool = False

    @classmethod
    def over(cls, keys: Iterable[str]) -> list[Curve]:
        curves = []
        for key in keys:
            curves.append(cls(key))
            if key == SIZE_KEY:
                curves.append(cls(key, is_time=True))
        return curves

    @property
    def name(self) -> str:
        return "seconds" if self.is_time else self.key.removesuffix("_scale")


def draw_curves(path: str | Path, results: Sequence[Result], metric: str, curve: Curve) -> None:
    """``auto`` has no place on the axis, so it is drawn as a dotted level."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    sets = list(dict.fromkeys(result.data for result in results))
    settings = list(dict.fromkeys(result.setting for result in results))
    scored = [result for result in results if result.percents(metric)]
    grid = [float(result.position) for result in scored if result.position != "auto"] or [0]
    is_wide = 0 < _LOGARITHMIC * min(grid) <= max(grid)
    scale = "log" if curve.is_time or is_wide else "linear"
    axis = _AXES.get(curve.key, curve.key)
    across = min(len(sets), _PANELS_ACROSS)
    down = math.ceil(len(sets) / across)
    figure = Figure(figsize=(3 + 3.4 * across, 0.8 + 3.2 * down), dpi=120, layout="constrained")
    shown = None if curve.is_time else metric
    lines: dict[str, Any] = {}
    for number, name in enumerate(sets, 1):
        axes = figure.add_subplot(down, across, number, title=_escaped(name))
        axes.set(xlabel=_escaped(axis), ylabel=f"{metric}, %")
        if curve.is_time:
            axes.set(ylabel="the method's own seconds", yscale="log")
        for i, setting in enumerate(settings):
            own = [result for result in scored if (result.setting, result.data) == (setting, name)]
            lines[_escaped(" ".join(setting))] = _line(axes, own, shown, i)
        if any(result.data == name and result.position != "auto" for result in scored):
            axes.set_xscale(scale)
    if any(result.position == "auto" for result in scored):
        lines[f"automatic {_escaped(axis)}"] = Line2D([], [], color="grey", linestyle=":")
    figure.legend(list(lines.values()), list(lines), loc="outside right upper")
    with atomic(path) as temporary:
        figure.savefig(temporary)
    claim(path)


def _line(axes: Any, results: Sequence[Result], metric: str | None, number: int) -> Any:
    """With no metric, it is of the seconds."""
    colour = f"C{number % _COLOURS}"
    marker = _MARKERS[number % len(_MARKERS)]
    points = []
    for result in results:
        if metric is None:
            points.append((float(result.position), result.seconds, 0.0))
        elif result.position == "auto":
            axes.axhline(result.mean(metric), color=colour, linestyle=":")
        else:
            points.append((float(result.position), result.mean(metric), result.spread(metric)))
    x, means, spreads = np.reshape(sorted(points), (-1, 3)).T
    return axes.errorbar(x, means, np.nan_to_num(spreads), color=colour, marker=marker, capsize=3)


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")  # Matplotlib reads $...$ as a formula
