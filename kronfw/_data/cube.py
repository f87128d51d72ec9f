"""Tells one scene of height × width × bands from a stack of images."""

from __future__ import annotations

import numpy as np

_FEWEST_BANDS = 5  # more than a colour picture has
_BANDS_ALIKE, _PIXELS_ALIKE = 0.97, 0.5  # correlations of neighbouring slices
_LEAST_SIDE, _CORNER = 16, 64  # pixels: a scene has at least these, and is judged by those


def looks_like_cube(X: np.ndarray) -> bool:
    """Neighbouring bands show nearly the same picture, where the images of a stack differ."""
    if X.shape[2] < _FEWEST_BANDS or X.shape[1] == X.shape[2] or min(X.shape[:2]) < _LEAST_SIDE:
        return False
    corner = np.nan_to_num(X[:_CORNER, :_CORNER, : 4 * _CORNER].astype(np.float64))
    corner -= corner.mean(axis=(0, 1))  # or every pixel would share the shape of the spectrum
    down, across, bands = (_likeness(np.moveaxis(corner, axis, 0)) for axis in range(3))
    return bands > max(_BANDS_ALIKE, down, across) and min(down, across) > _PIXELS_ALIKE


def _likeness(slices: np.ndarray) -> float:
    rows = slices.reshape(len(slices), -1)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    return float(np.median(np.einsum("ij,ij->i", rows[1:], rows[:-1])))
