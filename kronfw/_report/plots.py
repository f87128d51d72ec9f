"""The pictures of a run. Each draws a bounded summary, so its cost hardly grows with the data."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import sparse

from kronfw._base.rows import dense_float32, unit_rows
from kronfw._data import Dataset
from kronfw._report.scores import confusion

_BINS = 200  # the side of the affinity's picture
_GRAPH_ROWS = 50_000  # the rows of a sparse affinity that are read
_PRODUCT_VALUES = 2 * 10**7  # bounds the products with any other affinity
_DOTS = 3_000
_NAMED = 40  # the most clusters or classes that are named one by one
_IMAGES_PER_CLUSTER = 16
_STYLE: Any = {"font.size": 9, "text.parse_math": False, "text.usetex": False}


def draw_all(folder: Path, dataset: Dataset, labels: np.ndarray, fitted: Any = None) -> None:
    """Write a PNG file for each picture that the data and the fitted estimator allow."""
    pictures: dict[str, tuple[Any, ...]] = {}
    if fitted is not None:
        # The graph in its own order: putting it in the input's would cost more than the pictures.
        graph = fitted._graph
        of_nodes = graph.in_node_order(labels)
        pictures["affinity"] = _affinity, graph.W, of_nodes
        pictures["eigenvalues"] = _eigenvalues, fitted.eigenvalues_, fitted.n_clusters_
        pictures["embedding"] = _embedding, graph.spectrum.vectors, of_nodes
    if dataset.y is not None:
        pictures["confusion"] = _confusion, *map(dataset.where_scored, (dataset.y, labels))
    if dataset.image_shape is not None:
        pictures["samples"] = _samples, dataset, labels
    if dataset.map_shape is not None:
        pictures["map"] = _scene, labels.reshape(dataset.map_shape)
    with rc_context(_STYLE):
        for name, (draw, *arguments) in pictures.items():
            # Fixed margins, because an automatic layout draws everything twice.
            figure = Figure(figsize=(6, 6), dpi=110)
            draw(figure.add_axes((0.14, 0.09, 0.82, 0.84)), *arguments)
            figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 1})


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
    axes.axvline(n_clusters + 0.5, color="tab:gray", linestyle=":")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.ticklabel_format(useOffset=False)
    title = f"Eigenvalues of the normalised affinity; {n_clusters} clusters"
    axes.set(title=title, xlabel="rank")


def _embedding(axes: Axes, embedding: np.ndarray, labels: np.ndarray) -> None:
    """Clusters are near-orthogonal here, so any linear view would hide all but three of them."""
    rng = np.random.default_rng(0)
    rows = rng.choice(len(labels), min(len(labels), _DOTS), replace=False)
    points = unit_rows(np.asarray(embedding[rows], float))
    clusters, member = np.unique(labels[rows], return_inverse=True)
    centres = unit_rows(np.eye(len(clusters))[member].T @ points)
    pull = np.square(points @ np.linalg.pinv(centres)) + 1e-12
    corners = 1j * np.exp(-2j * np.pi * np.arange(len(clusters)) / len(clusters))
    places = pull @ corners / pull.sum(axis=1) + 0.015 * rng.normal(size=(len(rows), 2)) @ [1, 1j]
    colours = colormaps["tab10"](clusters % 10)
    axes.scatter(places.real, places.imag, s=7, c=colours[member], alpha=0.6, linewidths=0)
    for index in range(0, len(clusters), -(-len(clusters) // _NAMED)):
        place = 1.13 * corners[index]
        axes.text(place.real, place.imag, str(clusters[index]), ha="center", va="center")
    axes.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25), xticks=[], yticks=[], aspect="equal")
    axes.set_title(f"Spectral embedding of {len(rows):,} points")
    axes.set_xlabel(
        "Each cluster has a corner. A point between corners is a mix of those clusters."
    )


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


def _samples(axes: Axes, dataset: Dataset, labels: np.ndarray) -> None:
    assert dataset.image_shape is not None
    rng, (height, width) = np.random.default_rng(0), dataset.image_shape
    sizes = np.bincount(labels + 1)[1:]
    clusters = np.sort(np.argsort(-sizes, kind="stable")[: min(_NAMED, np.count_nonzero(sizes))])
    sheet = np.full((len(clusters), height + 1, _IMAGES_PER_CLUSTER, width + 1), np.nan, "f4")
    for row, cluster in enumerate(clusters):
        members = np.flatnonzero(labels == cluster)
        chosen = np.sort(rng.choice(members, min(len(members), _IMAGES_PER_CLUSTER), False))
        images = dense_float32(dataset.X[chosen])
        sheet[row, :-1, : len(images), :-1] = images.reshape(-1, height, width).swapaxes(0, 1)
    axes.imshow(sheet.reshape(len(clusters) * (height + 1), -1), cmap="gray")
    _name_ticks(axes, (np.arange(len(clusters)) + 0.5) * (height + 1), clusters, "y")
    which = "each cluster" if len(sizes) <= _NAMED else f"the {_NAMED} largest clusters"
    axes.set(title=f"Random images of {which}", ylabel="cluster", xticks=[], frame_on=False)


def _scene(axes: Axes, labels: np.ndarray) -> None:
    colours = colormaps["tab20"](labels * 2 % 20 + labels // 10 % 2)
    axes.imshow(np.where(labels[..., None] < 0, 1, colours), interpolation="nearest")
    axes.set(title="The cluster of each pixel")


def _name_ticks(axes: Axes, places: np.ndarray, names: np.ndarray, sides: str) -> None:
    for side in sides:
        step = -(-len(places) // (_NAMED if side == "y" else _NAMED // 2))
        texts = [f"{name!s:.10}" for name in names[::step]]
        getattr(axes, f"{side}axis").set_ticks(places[::step], texts)
