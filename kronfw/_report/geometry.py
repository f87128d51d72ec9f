"""What the page shows of the subspaces: spectra, bases, angles, the affinity and the factors."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PIL import Image

from kronfw._fit.mixtures.union import UnionOfSubspaces
from kronfw._report.colours import darkest_weight, painted
from kronfw._report.findings import Findings
from kronfw._report.plots import binned_affinity, factor_images
from kronfw._report.thumbnails import SIDE, data_uri, sheet_of, stretched

_BARS = 20  # the least that a spectrum shows
_BARS_PAST = 5  # beyond the subspace's dimension, so that the drop shows
_DECADES = 6  # the height of a spectrum
_BASIS_IMAGES = 4  # axes that are drawn
_COMPARED_AXES = 10  # of each subspace
_PAIRS = 10  # of subspaces that are listed
_ANGLES = 6  # that are listed for each pair
_INK = np.array([29, 60, 140])
_STRIP = 40  # a heat map is so many times as wide as the strip of colours beside it


def summary(findings: Findings, cluster: int) -> dict[str, Any] | None:
    """Return the dimension and spectrum of a cluster that is a flat."""
    union = _union(findings)
    if union is None or cluster < 0 or not union.flats.are_thin[cluster]:
        return None
    subspace = union.subspaces[cluster]
    spectrum = union.flats.spectra[cluster]
    d, width = subspace.basis.shape
    shown = spectrum[: min(max(_BARS, d + _BARS_PAST), width)]
    heights = 1 + np.log10(np.maximum(shown / (shown[0] + 1e-300), 1e-30)) / _DECADES
    bars = heights.clip(0.02).round(2).tolist()
    return {"dimension": d, "is_affine": bool(subspace.mean.any()), "bars": bars}


def basis(findings: Findings, cluster: int) -> dict[str, Any] | None:
    """Return the mean and the first axes of a cluster of images, as one picture."""
    shape = findings.dataset.image_shape
    union = _union(findings)
    if union is None or cluster < 0 or shape is None:
        return None
    subspace = union.subspaces[cluster]
    if shape[0] * shape[1] != len(subspace.mean):
        return None
    picture = _basis_images(subspace.mean, subspace.basis, shape)
    return picture | {"has_mean": bool(subspace.mean.any())}


def angles(findings: Findings, clusters: list[int]) -> dict[str, Any] | None:
    """Compare the flats among these clusters by their leading axes, and list the closest pairs."""
    union = _union(findings)
    if union is None:
        return None
    clusters = sorted(c for c in clusters if union.flats.are_thin[c])
    if len(clusters) < 2:
        return None
    counts = np.minimum(union.flats.dimensions[clusters], _COMPARED_AXES)
    axes = np.vstack([union.subspaces[cluster].basis[:_COMPARED_AXES] for cluster in clusters])
    squares = np.square(axes @ axes.T)
    starts = np.cumsum(counts) - counts
    sums = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    overlaps = (sums / np.minimum.outer(counts, counts)).clip(0, 1)  # the mean squared cosine
    firsts, seconds = np.triu_indices(len(clusters), 1)
    pairs = []
    for place in np.argsort(-overlaps[firsts, seconds], kind="stable")[:_PAIRS]:
        pair = clusters[firsts[place]], clusters[seconds[place]]
        first, second = (union.subspaces[cluster] for cluster in pair)
        degrees = np.degrees(first.angles(second)).round().astype(int).tolist()
        pairs.append({"clusters": pair, "degrees": degrees[:_ANGLES], "more": degrees[_ANGLES:]})
    closeness = 1 - np.arccos(np.sqrt(overlaps)) / (np.pi / 2)
    return {"picture": _heat_map(closeness, np.array(clusters)), "pairs": pairs}


def affinity(findings: Findings) -> str | None:
    if findings.graph is None:
        return None
    labels = findings.graph.in_node_order(findings.labels)
    means = binned_affinity(findings.graph.W, labels)
    middles = (np.arange(len(means)) + 0.5) * len(labels) / len(means)
    owners = np.searchsorted(np.cumsum(np.bincount(labels)), middles)
    return _heat_map(_ink(means), owners)


def factors(findings: Findings) -> list[dict[str, Any]]:
    """Return each Kronecker factor's shape and picture. The first has its clusters beside it."""
    if not hasattr(findings.model, "factors_"):
        return []
    images, clusters = factor_images(findings.model)
    pictures = [data_uri(Image.fromarray(_inked(_ink(image))), "PNG") for image in images]
    side = len(images[0])
    if side == images[0].shape[1]:
        pictures[0] = _heat_map(_ink(images[0]), clusters[np.arange(side) * len(clusters) // side])
    pairs = zip(findings.model.factors_, pictures, strict=False)
    return [{"shape": factor.shape, "picture": picture} for factor, picture in pairs]


def _ink(weights: np.ndarray) -> np.ndarray:
    """Scale the weights to values from 0 to 1."""
    return np.sqrt((weights / darkest_weight(weights)).clip(0, 1))


def _inked(values: np.ndarray) -> np.ndarray:
    return (247 + values[:, :, None] * (_INK - 247)).astype(np.uint8)


def _union(findings: Findings) -> UnionOfSubspaces | None:
    """An older model has none. Those of encoded texts or categories are not in the user's terms."""
    state = findings.state
    return None if state.subspaces is None or state.preprocessor.encoder else state.union


def _basis_images(mean: np.ndarray, basis: np.ndarray, shape: Any) -> dict[str, Any]:
    """Grey is 0 in an axis, whose sign means nothing."""
    axes = basis[:_BASIS_IMAGES]
    images = list((127.5 * (1 + axes / abs(axes).max(axis=1, keepdims=True))).astype(np.uint8))
    if mean.any() or not images:
        images.insert(0, stretched(mean))
    pictures = [Image.fromarray(image.reshape(shape)) for image in images]
    for picture in pictures:
        picture.thumbnail((SIDE, SIDE))
    scale = (SIDE - 4) / max(pictures[0].size)
    return {
        "uri": data_uri(sheet_of(pictures, len(pictures)), "PNG"),
        "width": round(scale * pictures[0].width * len(pictures)),
    }


def _heat_map(values: np.ndarray, clusters: np.ndarray) -> str:
    """Draw values from 0 to 1, with each row's and column's cluster as a colour beside it."""
    repeats = math.ceil(4 * _STRIP / len(values))
    values = values.repeat(repeats, axis=0).repeat(repeats, axis=1)
    colours = painted(clusters.repeat(repeats))
    strip = len(values) // _STRIP
    margin = strip + 1  # with a white line
    pixels = np.full((len(values) + margin, len(values) + margin, 3), 255, np.uint8)
    pixels[margin:, margin:] = _inked(values)
    pixels[:strip, margin:] = colours
    pixels[margin:, :strip] = colours[:, None]
    return data_uri(Image.fromarray(pixels), "PNG")
