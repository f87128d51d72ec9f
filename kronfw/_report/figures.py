"""Draws the contents that `plots` works out. It needs only NumPy and Matplotlib."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.backends.backend_agg  # noqa: F401  # or the first `save` would wait for it
import numpy as np
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnnotationBbox, OffsetImage
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from kronfw._report.colours import darkest_weight

Names = Mapping[int, list[str]]

_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.titley": 1.0,  # or every label is measured, to find a place for the title
}
_SUBSCRIPTS = str.maketrans("123456789", "₁₂₃₄₅₆₇₈₉")
_MAX_LABELS = 40  # on an axis or a map
_MAX_CHARACTERS = 24  # in one label
_FEW_CLUSTERS = 12  # up to so many, there is room for counts and for longer names
_CLUSTERS_PER_COLUMN = 20  # on the sheet of sample images

# Sizes in inches.
_CHARACTER = 0.075  # a rough width
_LINE = 0.16  # the height of a line of text
_ICON = 0.22  # a cluster's picture on the map
_TILE = 0.42  # one of the sample images
_PANEL = 3.0  # one factor
_AXES = 5.0  # the side of any other picture


def draw(name: str, content: Mapping[str, Any], axes: Axes | None = None) -> Figure:
    """Draw on these axes, or on a new figure, and return the figure."""
    with rc_context(_STYLE):
        if axes is not None:
            _DRAWERS[name](axes, **content)
            return axes.figure.figure  # the first may be a subfigure
        figure = _Figure(figsize=(6, 6), dpi=110)
        axes = figure.add_axes((0, 0, 1, 1))
        _DRAWERS[name](axes, **content)
        if name == "factors":
            figure.set_size_inches(_PANEL * len(content["images"]), _PANEL + 0.3)
        else:
            _fit_around(figure, axes, is_sheet=name == "samples")
    return figure


def save(name: str, content: Mapping[str, Any], path: str | Path) -> None:
    draw(name, content).savefig(path, pil_kwargs={"compress_level": 1})


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a bare Figure only after pyplot has been set up."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def _fit_around(figure: Figure, axes: Axes, is_sheet: bool) -> None:
    """Estimate the margins from the labels, because an automatic layout draws everything twice."""

    def longest(labels: Iterable[Any]) -> float:
        return _CHARACTER * max((len(label.get_text()) for label in labels), default=0)

    if is_sheet:  # it grows with the clusters, so that each image keeps its size
        width = _TILE * axes.get_xlim()[1]
        height = _TILE * axes.get_ylim()[0]
        left = 0.0
        bottom = 0.2
    else:
        upright = [label for label in axes.get_xticklabels() if label.get_rotation()]
        width = height = _AXES
        left = 0.45 + longest(axes.get_yticklabels())
        bottom = 0.55 + longest(upright)
    across = left + width + 0.25
    down = bottom + height + 0.45
    figure.set_size_inches(across, down)
    axes.set_position((left / across, bottom / down, width / across, height / down))


def _factors(
    axes: Axes, images: list[np.ndarray], shapes: list[tuple[int, int]], colours: np.ndarray
) -> None:
    """Draw the factors in a row. A strip under the first shows its blocks' clusters."""
    axes.set_axis_off()
    share = 1 / len(images)
    for i, (image, (height, width)) in enumerate(zip(images, shapes, strict=False)):
        panel = axes.inset_axes((share * (i + 0.07), 0.1, share * 0.86, 0.78))
        _blocks(panel, image, np.array([1]))
        name = f"|C{str(i + 1).translate(_SUBSCRIPTS)}|, {height} × {width}"
        panel.set(title=name if i else f"{name}, by cluster", xticks=[], yticks=[])
        if i:
            panel.text(-0.08, 0.5, "⊗", size=13, ha="center", va="center")
        else:
            strip = panel.inset_axes((0, -0.06, 1, 0.04))
            strip.imshow(colours[None], aspect="auto", interpolation="nearest")
            strip.set_axis_off()


def _affinity(
    axes: Axes, means: np.ndarray, sizes: np.ndarray, names: Names, nodes: str = "points"
) -> None:
    middles = _blocks(axes, means, sizes)
    clusters = range(len(sizes))
    _set_ticks(axes.xaxis, middles, list(map(str, clusters)))
    _set_ticks(axes.yaxis, middles, [_numbered(names, cluster) for cluster in clusters])
    title = f"Affinity, with the {nodes} ordered by cluster"
    axes.set(title=title, xlabel="cluster", ylabel="cluster")


def _coefficients(
    axes: Axes, means: np.ndarray, sizes: np.ndarray, classes: list[str], nodes: str
) -> None:
    middles = _blocks(axes, means, sizes)
    for axis in (axes.xaxis, axes.yaxis):
        _set_ticks(axis, middles, list(map(_clipped, classes)))
    matrix = "C₁" if nodes == "blocks" else "C"
    title = f"|{matrix}|, with the {nodes} ordered by true class"
    axes.set(title=title, xlabel="class of the point that is rebuilt", ylabel="class of those used")


def _blocks(axes: Axes, means: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Draw a binned matrix, and return the middles of its groups."""
    n = sizes.sum()
    norm = PowerNorm(0.5, 0, darkest_weight(means), clip=True)
    axes.imshow(means, cmap="Blues", norm=norm, extent=(0, n, n, 0), interpolation="nearest")
    return sizes.cumsum() - sizes / 2


def _convergence(
    axes: Axes, steps: list[int], objective: list[float], residuals: Mapping[str, list[float]]
) -> None:
    """The objective is shown by its excess, so that one logarithmic axis serves all the curves."""
    least = min(objective)
    excess = np.subtract(objective, least) / (abs(least) or 1)
    curves = {f"objective over its least, {least:.4g}, less 1": excess}
    curves |= {f"residual: {name}": np.asarray(values) for name, values in residuals.items()}
    for label, values in curves.items():
        axes.plot(steps, np.where(values > 0, values, np.nan), label=label)
    if any((values > 0).any() for values in curves.values()):
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Convergence of the solver", xlabel="step")
    axes.legend()


def _eigenvalues(axes: Axes, values: np.ndarray, n_clusters: int) -> None:
    ranks = np.arange(1, len(values) + 1)
    axes.scatter(ranks, values, c=np.where(ranks <= n_clusters, "tab:blue", "tab:gray").tolist())
    axes.axvline(min(n_clusters, len(values)) + 0.5, color="tab:gray", linestyle=":")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(useOffset=False)
    title = f"Eigenvalues of the normalised affinity; {n_clusters} clusters"
    axes.set(title=title, xlabel="rank")


def _confusion(
    axes: Axes, counts: np.ndarray, classes: list[str], clusters: np.ndarray, names: Names
) -> None:
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto")
    if max(counts.shape) <= _FEW_CLUSTERS:
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.35 else "black"
            text = f"{counts[row, column]:,}"
            axes.text(column, row, text, color=colour, ha="center", va="center", size=8)
    _set_ticks(axes.xaxis, np.arange(len(clusters)), [_numbered(names, i) for i in clusters])
    _set_ticks(axes.yaxis, np.arange(len(classes)), list(map(_clipped, classes)))
    axes.set(title="True classes against clusters", xlabel="cluster", ylabel="true class")


def _embedding(
    axes: Axes,
    positions: np.ndarray,
    labels: np.ndarray,
    colours: np.ndarray,
    names: Names,
    icons: Mapping[int, np.ndarray],
) -> None:
    axes.scatter(positions[:, 0], positions[:, 1], s=7, c=colours, alpha=0.8, linewidths=0)
    axes.set(title=f"A map of {len(labels):,} points", xticks=[], yticks=[])
    clusters, sizes = np.unique(labels[labels >= 0], return_counts=True)
    inches = np.minimum(np.divide(axes.bbox.size, axes.figure.dpi), _AXES)
    per_inch = np.ptp(positions, axis=0) / inches
    most_lines = 2 if len(clusters) <= _FEW_CLUSTERS else 1
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.7, "linewidth": 0}
    taken: list[Bbox] = []
    for cluster in clusters[np.argsort(-sizes, kind="stable")[:_MAX_LABELS]]:
        parts = _drawable(names, cluster)[:most_lines]
        lines = list(map(_clipped, parts)) or [str(cluster)]
        icon = None if cluster in names else icons.get(cluster)
        if icon is None:
            size = _CHARACTER * max(map(len, lines)), _LINE * len(lines)
        else:
            size = _ICON, _ICON
        centre = _densest(positions[labels == cluster])
        half = np.multiply(per_inch, size) / 2
        box = Bbox([centre - half, centre + half])
        if any(map(box.overlaps, taken)):  # larger clusters come first
            continue
        taken.append(box)
        x, y = centre
        if icon is not None:
            image = OffsetImage(icon, zoom=72 * _ICON / max(icon.shape[:2]))
            axes.add_artist(AnnotationBbox(image, (x, y), frameon=False))
        else:
            axes.text(x, y, "\n".join(lines), ha="center", va="center", bbox=backing)


def _densest(points: np.ndarray) -> np.ndarray:
    """The median of a cluster that lies in several patches may be in none of them."""
    candidates = points[:: len(points) // 50 + 1]
    distances = np.linalg.norm(candidates[:, None] - points, axis=2)
    return candidates[np.quantile(distances, 0.4, axis=1).argmin()]


def _samples(
    axes: Axes, images: Mapping[int, list[np.ndarray]], complete: bool, names: Names
) -> None:
    """Draw a row of images for each cluster, in columns. A unit of the axes is one image."""
    labels = [_numbered(names, cluster) for cluster in images]
    gutter = 1 + max(map(len, labels)) * _CHARACTER / _TILE
    n_columns = math.ceil(len(images) / _CLUSTERS_PER_COLUMN)
    down = math.ceil(len(images) / n_columns)
    across = gutter + max(map(len, images.values()))
    for index, (label, own) in enumerate(zip(labels, images.values(), strict=True)):
        column, row = divmod(index, down)
        strip = np.hstack([np.pad(i, ((1, 1), (1, 1), (0, 0)), constant_values=255) for i in own])
        sides = own[0].shape[:2]
        height, width = np.divide(sides, max(sides))
        left = column * across + gutter
        middle = row + 0.5
        extent = (left, left + width * len(own), middle + height / 2, middle - height / 2)
        axes.imshow(strip, extent=extent, interpolation="nearest")
        axes.text(left - 0.2, middle, label, ha="right", va="center")
    which = "each cluster" if complete else f"the {len(images)} largest clusters"
    axes.set(title=f"Random images of {which}", xlim=(0, n_columns * across), ylim=(down, 0))
    axes.set_axis_off()


def _scene(axes: Axes, colours: np.ndarray) -> None:
    axes.imshow(colours, interpolation="nearest")
    axes.set(title="The cluster of each pixel")


_DRAWERS: dict[str, Callable[..., None]] = {
    "factors": _factors,
    "affinity": _affinity,
    "eigenvalues": _eigenvalues,
    "convergence": _convergence,
    "coefficients": _coefficients,
    "confusion": _confusion,
    "embedding": _embedding,
    "samples": _samples,
    "scene": _scene,
}


def _set_ticks(axis: Any, positions: np.ndarray, labels: Sequence[str]) -> None:
    """Leave out the labels that would overlap."""
    is_x = axis is axis.axes.xaxis
    rotation = 90 if is_x and max(map(len, labels)) > 3 else 0
    most = _MAX_LABELS / 2 if is_x and not rotation else _MAX_LABELS
    gap = np.ptp(axis.get_view_interval()) / most
    kept = [0]
    for index, position in enumerate(positions):
        if position - positions[kept[-1]] >= gap:
            kept.append(index)
    shown = [labels[index] for index in kept]
    axis.set_ticks(positions[kept], shown, parse_math=False, rotation=rotation)


def _numbered(names: Names, cluster: int) -> str:
    name = _clipped(", ".join(_drawable(names, cluster)))
    return f"{name} ({cluster})" if name else str(cluster)


def _drawable(names: Names, cluster: int) -> list[str]:
    """Return the parts of a name that the chosen fonts can show, rather than rows of boxes."""
    if cluster not in names:
        return []
    properties = [font_manager.FontProperties(family=[one]) for one in rcParams["font.family"]]
    font_files = [font_manager.findfont(one) for one in properties]
    fonts = list(map(font_manager.get_font, font_files))
    return [
        part
        for part in names[cluster]
        if all(any(font.get_char_index(ord(c)) for font in fonts) for c in part)
    ]


def _clipped(text: str) -> str:
    return text if len(text) <= _MAX_CHARACTERS else f"{text[: _MAX_CHARACTERS - 1]}…"
