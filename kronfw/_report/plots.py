"""The pictures of a run. Each draws a bounded summary, so its cost hardly grows with the data."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageOps
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups
from kronfw._report.colours import painted
from kronfw._report.findings import Findings
from kronfw._report.scores import confusion
from kronfw._report.thumbnails import has_pictures, sheet_of, thumbnails

_BINS = 200  # the side of the affinity's picture
_GRAPH_ROWS = 50_000  # the rows of a sparse affinity that are read
_PRODUCT_VALUES = 2 * 10**7  # bounds the products with any other affinity
_NAMED = 40  # the most clusters or classes that are named one by one
_IMAGES_PER_CLUSTER, _CLUSTERS_PER_COLUMN, _MOST_COLUMNS = 8, 20, 5
_STYLE: Any = {"font.size": 9, "text.parse_math": False, "text.usetex": False}


def drawings(findings: Findings) -> dict[str, Callable[[Figure], None]]:
    """Return, by name, each picture that the data and the model allow."""
    dataset, labels, graph = findings.dataset, findings.labels, findings.graph
    found: dict[str, Callable[[Figure], None]] = {}

    def add(name: str, draw: Callable[..., None], *arguments: Any) -> None:
        # Fixed margins, because an automatic layout draws everything twice.
        found[name] = lambda figure: draw(figure.add_axes((0.14, 0.09, 0.82, 0.84)), *arguments)

    if graph is not None:
        # The graph in its own order: putting it in the input's would cost more than the pictures.
        add("affinity", _affinity, graph.W, graph.in_node_order(labels))
    if (fitted := findings.fitted) is not None:
        add("eigenvalues", _eigenvalues, fitted.eigenvalues_, fitted.n_clusters_)
    if dataset.y is not None:
        add("confusion", _confusion, *map(dataset.where_scored, (dataset.y, labels)))
    if dataset.X is not None and findings.model is not None:
        add("embedding", _embedding, findings)
    if dataset.X is not None and has_pictures(findings):
        found["samples"] = partial(_samples, findings)
    if dataset.map_shape is not None:
        add("scene", _scene, labels.reshape(dataset.map_shape))
    return found


def drawn(draw: Callable[[Figure], None]) -> Figure:
    with rc_context(_STYLE):
        draw(figure := _Figure(figsize=(6, 6), dpi=110))
    return figure


def draw_all(folder: Path, findings: Findings) -> None:
    for name, draw in drawings(findings).items():
        drawn(draw).savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 1})


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a bare Figure only after pyplot has been set up."""
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()


def binned_affinity(W: Any, labels: np.ndarray) -> np.ndarray:
    """Order the points by cluster, cut them into equal bins, and average W between the bins."""
    n = len(labels)
    side = min(n, _BINS if sparse.issparse(W) else int(np.clip(_PRODUCT_VALUES // n, 20, _BINS)))
    order = np.argsort(labels, kind="stable")
    bins = np.empty(n, int)
    bins[order] = np.arange(n) * side // n
    mean = sparse.csr_array((1 / np.bincount(bins)[bins], bins, np.arange(n + 1)), (n, side))
    if sparse.issparse(W):
        step = -(-n // _GRAPH_ROWS)
        rows = order[::step]
        return step * (mean[rows].T @ (sparse.csr_array(W)[rows] @ mean)).toarray()
    columns, width = mean.tocsc().astype(np.float32), max(_PRODUCT_VALUES // n // 4, 1)
    chunks = (columns[:, start : start + width].toarray() for start in range(0, side, width))
    return np.hstack([mean.T @ (W @ chunk) for chunk in chunks])


def _affinity(axes: Axes, W: Any, labels: np.ndarray) -> None:
    means, n = binned_affinity(W, labels), len(labels)
    top = np.quantile(means[means > 0], 0.98) if (means > 0).any() else 1
    norm = PowerNorm(0.5, 0, top, clip=True)
    axes.imshow(means, cmap="Blues", norm=norm, extent=(0, n, n, 0), interpolation="nearest")
    sizes = np.bincount(labels)
    _name_ticks(axes, sizes.cumsum() - sizes / 2, np.arange(len(sizes)), "xy")
    axes.set(
        title="Affinity, with the points ordered by cluster", xlabel="cluster", ylabel="cluster"
    )


def _eigenvalues(axes: Axes, values: np.ndarray, n_clusters: int) -> None:
    ranks = np.arange(1, len(values) + 1)
    axes.scatter(ranks, values, c=np.where(ranks <= n_clusters, "tab:blue", "tab:gray").tolist())
    axes.axvline(min(n_clusters, len(values)) + 0.5, color="tab:gray", linestyle=":")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(useOffset=False)
    title = f"Eigenvalues of the normalised affinity; {n_clusters} clusters"
    axes.set(title=title, xlabel="rank")


def _embedding(axes: Axes, findings: Findings) -> None:
    rows, places = findings.map
    labels = findings.labels[rows]
    axes.scatter(places[:, 0], places[:, 1], s=7, c=painted(labels) / 255, alpha=0.8, linewidths=0)
    clusters = np.unique(labels[labels >= 0])
    for cluster in clusters[: _NAMED * (len(clusters) <= _NAMED)]:
        x, y = np.median(places[labels == cluster], axis=0)
        axes.text(x, y, str(cluster), ha="center", va="center", weight="bold")
    axes.set(title=f"A map of {len(rows):,} points", xticks=[], yticks=[])


def _confusion(axes: Axes, truth: np.ndarray, labels: np.ndarray) -> None:
    counts, classes, clusters = confusion(truth, labels)
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto")
    if max(counts.shape) <= 12:
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.35 else "black"
            text = f"{counts[row, column]:,}"
            axes.text(column, row, text, color=colour, ha="center", va="center", size=8)
    _name_ticks(axes, np.arange(len(clusters)), clusters, "x")
    _name_ticks(axes, np.arange(len(classes)), classes, "y")
    axes.set(title="True classes against clusters", xlabel="cluster", ylabel="true class")


def _samples(findings: Findings, figure: Figure) -> None:
    """The figure grows with the clusters, in columns, so that each image keeps its size."""
    groups = sample_groups(findings.labels, _IMAGES_PER_CLUSTER, Context(len(findings.labels)))
    sizes = np.bincount(findings.labels + 1)[1:]
    most = min(_CLUSTERS_PER_COLUMN * _MOST_COLUMNS, int(np.count_nonzero(sizes)))
    clusters = np.sort(np.argsort(-sizes, kind="stable")[:most])
    pictures = iter(thumbnails(findings, np.concatenate([groups[i] for i in clusters])))
    columns = np.array_split(clusters, -(-most // _CLUSTERS_PER_COLUMN))
    down, inches = len(columns[0]), 0.42
    figure.set_size_inches(
        len(columns) * (_IMAGES_PER_CLUSTER + 1.5) * inches, (down + 1.5) * inches
    )
    for place, column in enumerate(columns):
        tiles: list[Any] = []
        for cluster in column:
            tiles += [ImageOps.expand(next(pictures), 1, "white") for _ in groups[cluster]]
            blank = Image.new(tiles[0].mode, tiles[0].size, "white")
            tiles += [blank] * (_IMAGES_PER_CLUSTER - len(groups[cluster]))
        left, height = (place + 0.12) / len(columns), len(column) / (down + 1.5)
        axes = figure.add_axes((left, 1 - 1.2 / (down + 1.5) - height, 0.85 / len(columns), height))
        axes.imshow(sheet_of(tiles, _IMAGES_PER_CLUSTER).convert("RGB"), interpolation="nearest")
        axes.set_yticks((np.arange(len(column)) + 0.5) * tiles[0].height, map(str, column))
        axes.set(xticks=[], frame_on=False)
    which = "each cluster" if most == np.count_nonzero(sizes) else f"the {most} largest clusters"
    figure.suptitle(f"Random images of {which}", y=1 - 0.3 / (down + 1.5))


def _scene(axes: Axes, labels: np.ndarray) -> None:
    axes.imshow(painted(labels), interpolation="nearest")
    axes.set(title="The cluster of each pixel")


def _name_ticks(axes: Axes, places: np.ndarray, names: np.ndarray, sides: str) -> None:
    for side in sides:
        step = -(-len(places) // (_NAMED if side == "y" else _NAMED // 2))
        texts = [f"{name!s:.10}" for name in names[::step]]
        getattr(axes, f"{side}axis").set_ticks(places[::step], texts, parse_math=False)
