"""What each picture of a run shows: a bounded summary, so its cost hardly grows with the data.

`figures` draws them. Matplotlib is not imported here, so that another process can do that.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.kronecker import KroneckerProduct
from kronfw._base.rows import sample_groups
from kronfw._fit.graph import BlockGraph
from kronfw._report.colours import painted
from kronfw._report.confusion import confusion
from kronfw._report.findings import Findings
from kronfw._report.sizes import largest_clusters
from kronfw._report.thumbnails import has_pictures, thumbnails

Content = dict[str, Any]
"""The arguments of a picture's function in `figures`: arrays, numbers and text."""

_BINS = 200  # the side of the affinity's picture
_GRAPH_ROWS = 50_000  # the rows of a sparse affinity that are read
_PRODUCT_VALUES = 2 * 10**7  # bounds the products with any other affinity
_MOST_FACTORS = 6  # that are drawn
_IMAGES_PER_CLUSTER = 8  # on the sheet of sample images
_MAX_CLUSTERS = 100  # whose images are drawn


def contents(findings: Findings) -> dict[str, Callable[[], Content]]:
    """Return, by name, a function for the content of each picture that the findings allow."""
    dataset = findings.dataset
    has_rows = dataset.X is not None
    solution = findings.graph and findings.graph.solution
    pictures = {
        "factors": (_factors, hasattr(findings.model, "factors_")),
        "affinity": (_affinity, findings.graph is not None),
        "eigenvalues": (_eigenvalues, findings.fitted is not None),
        "convergence": (_convergence, solution and len(solution.objective) > 1),
        "confusion": (_confusion, dataset.y is not None),
        "coefficients": (_coefficients, dataset.y is not None and _has_absolute_value(solution)),
        "samples": (_samples, has_rows and has_pictures(findings)),
        "scene": (_scene, dataset.map_shape is not None),
        "embedding": (_embedding, has_rows and findings.model is not None),  # the slowest, so last
    }
    return {name: partial(make, findings) for name, (make, can) in pictures.items() if can}


def draw_all(
    folder: Path, findings: Findings, save: Callable[[str, Content, Path], object] | None = None
) -> None:
    """Write each picture as NAME.png. ``save`` takes the place of `figures.save`."""
    if save is None:
        from kronfw._report import figures

        save = figures.save
    for name, content in contents(findings).items():
        save(name, content(), folder / f"{name}.png")


def binned_affinity(W: Any, labels: np.ndarray) -> np.ndarray:
    """Order the points by cluster, cut them into equal bins, and average W between the bins."""
    n = len(labels)
    most_bins = _BINS if sparse.issparse(W) else int(np.clip(_PRODUCT_VALUES // n, 20, _BINS))
    side = min(n, most_bins)
    order = np.argsort(labels, kind="stable")
    bins = np.empty(n, int)
    bins[order] = np.arange(n) * side // n
    mean = sparse.csr_array((1 / np.bincount(bins)[bins], bins, np.arange(n + 1)), (n, side))
    if sparse.issparse(W):
        step = math.ceil(n / _GRAPH_ROWS)
        rows = order[::step]
        return step * (mean[rows].T @ (sparse.csr_array(W)[rows] @ mean)).toarray()
    columns = mean.tocsc().astype(np.float32)
    width = max(_PRODUCT_VALUES // n // 4, 1)
    chunks = (columns[:, start : start + width].toarray() for start in range(0, side, width))
    return np.hstack([mean.T @ (W @ chunk) for chunk in chunks])


def factor_images(model: Any) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each factor's absolute values, in at most 200 × 200 bins, and C₁'s blocks' clusters.

    A square C₁ is ordered by those clusters. Blocks that hold no rows have −1.
    """
    first, *others = map(np.abs, model.factors_)
    clusters = model.block_labels_
    if first.shape[0] == first.shape[1]:
        order = np.argsort(clusters, kind="stable")
        first = first[np.ix_(order, order)]
        clusters = clusters[order]
    return [_shrunk(factor) for factor in (first, *others[: _MOST_FACTORS - 1])], clusters


def _shrunk(matrix: np.ndarray) -> np.ndarray:
    for axis, side in enumerate(matrix.shape):
        starts = np.unique(np.arange(_BINS) * side // _BINS)
        sizes = np.expand_dims(np.diff(starts, append=side), 1 - axis)
        matrix = np.add.reduceat(matrix, starts, axis) / sizes
    return matrix


def _factors(findings: Findings) -> Content:
    images, clusters = factor_images(findings.model)
    shapes = [factor.shape for factor in findings.model.factors_]
    return {"images": images, "shapes": shapes, "colours": painted(clusters)}


def _nodes(findings: Findings) -> str:
    return "blocks" if isinstance(findings.graph, BlockGraph) else "points"


def _affinity(findings: Findings) -> Content:
    # The graph in its own order: putting it in the input's would cost more than the pictures.
    labels = findings.graph.in_node_order(findings.labels)
    means = binned_affinity(findings.graph.W, labels)
    return {
        "means": means,
        "sizes": np.bincount(labels),
        "names": findings.names,
        "nodes": _nodes(findings),
    }


def _has_absolute_value(solution: Any) -> bool:
    """Of the LinearOperators, only a Kronecker product has one that costs no N² numbers."""
    C = solution and solution.C
    return isinstance(C, np.ndarray | KroneckerProduct) or sparse.issparse(C)


def _coefficients(findings: Findings) -> Content:
    # Only the distinct labels become text, as millions of them would take gigabytes.
    codes, distinct = pd.factorize(np.asarray(findings.dataset.y), use_na_sentinel=False)
    classes, places = np.unique(distinct.astype(str), return_inverse=True)
    truth = findings.graph.in_node_order(places[codes])
    means = binned_affinity(abs(findings.graph.C.T), truth).T
    sizes = np.bincount(truth, minlength=len(classes))
    return {"means": means, "sizes": sizes, "classes": classes.tolist(), "nodes": _nodes(findings)}


def _convergence(findings: Findings) -> Content:
    solution = findings.graph.solution
    return {
        "steps": solution.step_numbers,
        "objective": list(solution.objective),
        "residuals": dict(solution.residuals),
    }


def _eigenvalues(findings: Findings) -> Content:
    return {"values": findings.fitted.eigenvalues_, "n_clusters": findings.fitted.n_clusters_}


def _confusion(findings: Findings) -> Content:
    dataset = findings.dataset
    truth = dataset.where_scored(np.asarray(dataset.y))
    labels = dataset.where_scored(findings.labels)
    counts, classes, clusters = confusion(truth, labels)
    return {
        "counts": counts,
        "classes": list(map(str, classes)),
        "clusters": clusters,
        "names": findings.names,
    }


def _embedding(findings: Findings) -> Content:
    rows, positions = findings.map
    labels = findings.labels[rows]
    return {
        "positions": positions,
        "labels": labels,
        "colours": painted(labels) / 255,
        "names": findings.names,
        "icons": _icons(findings),
    }


def _icons(findings: Findings) -> dict[int, np.ndarray]:
    """Return the most typical picture of each large cluster."""
    clusters = _drawn_clusters(findings.labels)
    if not has_pictures(findings) or not len(clusters):
        return {}
    typical = np.array([findings.exemplars[cluster][0] for cluster in clusters])
    return dict(zip(clusters.tolist(), _pixels(findings, typical), strict=True))


def _samples(findings: Findings) -> Content:
    labels = findings.labels
    clusters = _drawn_clusters(labels)
    groups = sample_groups(labels, _IMAGES_PER_CLUSTER, Context(len(labels)))
    pixels = iter(_pixels(findings, np.concatenate([groups[i] for i in clusters])))
    images = {int(cluster): [next(pixels) for _ in groups[cluster]] for cluster in clusters}
    complete = len(clusters) == np.count_nonzero(np.bincount(labels + 1)[1:])
    return {"images": images, "complete": complete, "names": findings.names}


def _scene(findings: Findings) -> Content:
    return {"colours": painted(findings.labels.reshape(findings.dataset.map_shape or -1))}


def _drawn_clusters(labels: np.ndarray) -> np.ndarray:
    return np.sort(largest_clusters(labels, _MAX_CLUSTERS))


def _pixels(findings: Findings, rows: np.ndarray) -> list[np.ndarray]:
    return [np.asarray(picture.convert("RGB")) for picture in thumbnails(findings, rows)]
