"""Tells a hyperspectral cube (height × width × bands) from a stack of images."""

from __future__ import annotations

import numpy as np

_MIN_BANDS = 5  # more than a colour picture has
_BAND_CORRELATION = 0.97  # neighbouring bands are almost the same picture
_PIXEL_CORRELATION = 0.5  # neighbouring lines of a scene are alike, unlike shuffled images
_MIN_SIDE = 16  # in pixels; a smaller array is not a scene
_CORNER = 64  # the side of the patch that is tested, which bounds the cost


def looks_like_cube(X: np.ndarray) -> bool:
    """Neighbouring bands show nearly the same picture, where the images of a stack differ."""
    if X.shape[2] < _MIN_BANDS or X.shape[1] == X.shape[2] or min(X.shape[:2]) < _MIN_SIDE:
        return False
    corner = np.nan_to_num(X[:_CORNER, :_CORNER, : 4 * _CORNER].astype(np.float64))
    corner -= corner.mean(axis=(0, 1))  # remove the mean spectrum, which all pixels share
    down, across, bands = (_correlation(np.moveaxis(corner, axis, 0)) for axis in range(3))
    return bands > max(_BAND_CORRELATION, down, across) and min(down, across) > _PIXEL_CORRELATION


def _correlation(slices: np.ndarray) -> float:
    rows = slices.reshape(len(slices), -1)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    return float(np.median(np.einsum("ij,ij->i", rows[1:], rows[:-1])))
