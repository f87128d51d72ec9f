"""The colours of clusters and of weights, the same in every picture and on the page."""

import colorsys

import numpy as np

# Ten colours that are easy to tell apart. Later hues step by the golden angle.
_FIRST = [
    "3b6fd4",
    "f08c1e",
    "2ba37a",
    "d8434e",
    "8f5fd0",
    "8c6a4f",
    "e377b8",
    "27b5d1",
    "a8b020",
    "46506b",
]
_OUTLIER = "#b8bcc4"


def colour_of(cluster: int) -> str:
    if cluster < 0:
        return _OUTLIER
    if cluster < len(_FIRST):
        return f"#{_FIRST[cluster]}"
    hue = cluster * 0.381966 % 1
    lightness = (0.62, 0.36, 0.5)[cluster % 3]
    shade = colorsys.hls_to_rgb(hue, lightness, 0.6)
    return "#" + bytes(round(255 * part) for part in shade).hex()


def painted(labels: np.ndarray) -> np.ndarray:
    """Return red, green and blue bytes for each label."""
    table = [list(bytes.fromhex(colour_of(i)[1:])) for i in range(-1, labels.max() + 1)]
    return np.array(table, np.uint8)[labels + 1]


def darkest_weight(weights: np.ndarray) -> float:
    """Return the top of a heat map's scale, so that a few strong weights do not hide the rest."""
    positive = weights[weights > 0]
    return float(np.quantile(positive, 0.98)) if len(positive) else 1.0
