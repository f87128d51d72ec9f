"""Finds the axis that counts an array's samples, and makes each sample a row."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.errors import InputError
from kronfw._data.arrays.pixels import flatten_stack, looks_like_image, to_row_major

_MAX_CHANNELS = 4  # red, green, blue and alpha


class Oriented(NamedTuple):
    X: Any
    image_shape: tuple[int, int] | None
    notes: list[str]


def as_rows(
    X: Any,
    *,
    n_labels: int | None,
    image_shape: tuple[int, int] | None,
    transpose: bool | None,
    column_major: bool,
) -> Oriented:
    """Make each sample a row, and each image upright. A ``transpose`` of None is detected."""
    if X.ndim == 1:
        X = X[:, None]
    come_last = transpose
    if come_last is None:
        come_last = _samples_come_last(X.shape, n_labels, image_shape, column_major)
    if X.ndim > 2:
        return _stack_as_rows(X, come_last, image_shape, has_labels=n_labels is not None)

    notes = []
    if come_last:
        X = X.T
        notes.append("Samples are columns (if not: read.transpose=false).")
    elif n_labels is None and transpose is None and X.shape[0] < X.shape[1]:
        notes.append("Samples are rows (if they are columns: read.transpose=true).")
    if column_major and image_shape and math.prod(image_shape) == X.shape[1]:
        X = to_row_major(X, image_shape)
    return Oriented(X, image_shape, notes)


def _stack_as_rows(
    stack: Any, come_last: bool, image_shape: tuple[int, int] | None, has_labels: bool
) -> Oriented:
    has_channels = stack.ndim == 4
    if come_last:
        stack = np.moveaxis(stack, -1, 0)
    X, (height, width) = flatten_stack(stack)
    axis = "last" if come_last else "first"
    other_axis = "read.transpose=false" if come_last else "read.transpose=true"
    if image_shape not in (None, (height, width)):
        raise InputError(
            f"its images are {height}×{width}. Drop image_shape=, or set "
            f"{other_axis} if the wrong axis counts them."
        )

    notes = [f"The {axis} axis counts the samples (if not: {other_axis})."]
    if has_channels or looks_like_image((height, width)):
        image_shape = (height, width)
    if image_shape is None:
        notes.append(
            f"Each sample's {height}×{width} values are flattened "
            f"(if they are an image: image_shape=[{height},{width}])."
        )
    if not has_labels and not has_channels:
        notes.append("If it is one scene, with the bands last, add read.cube=true.")
    return Oriented(X, image_shape, notes)


def _samples_come_last(
    shape: tuple[int, ...],
    n_labels: int | None,
    image_shape: tuple[int, int] | None,
    column_major: bool,
) -> bool:
    first = shape[0]
    last = shape[-1]
    if (first == n_labels) != (last == n_labels):
        return last == n_labels
    if len(shape) == 2:
        return image_shape is not None and first == math.prod(image_shape) != last
    if (shape[:2] == image_shape) != (shape[1:3] == image_shape):
        return shape[:2] == image_shape
    if len(shape) == 4:  # MATLAB stacks colour images as height × width × channels × samples.
        return shape[2] in (1, 3) and last not in (1, 3, 4)
    if last <= _MAX_CHANNELS < first:  # too few to be the samples
        return False
    if (first == shape[1]) != (last == shape[1]):  # The two equal sides are the image's.
        return first == shape[1]
    return column_major
