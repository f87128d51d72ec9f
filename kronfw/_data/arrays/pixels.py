"""Turns arrays of images into rows of upright, grey pixels."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.errors import InputError

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R 601, as Pillow uses


def flatten_stack(stack: np.ndarray) -> tuple[np.ndarray, tuple[int, int]]:
    """Flatten (n, height, width), with or without an axis of channels before or after."""
    if stack.ndim == 4:
        if stack.shape[3] not in (1, 3, 4):
            stack = np.moveaxis(stack, 1, 3)
        if stack.shape[3] not in (1, 3, 4):
            raise InputError("a stack with four axes needs one of 1, 3 or 4 colour channels.")
        stack = stack[..., 0] if stack.shape[3] == 1 else _grey(stack)
    n_images, height, width = stack.shape
    return stack.reshape(n_images, height * width), (height, width)


def looks_like_image(shape: tuple[int, int]) -> bool:
    """Time steps × channels make a long, narrow array, which a small image never is."""
    short, long = sorted(shape)
    return short >= 16 or (short >= 4 and long <= 2 * short)


def to_row_major(X: Any, shape: tuple[int, int]) -> Any:
    """Reorder the pixels of images that MATLAB flattened column by column.

    A .mat file written from Python is already in order. That shows where the images are not
    square, since the wrong order then tears them into stripes.
    """
    height, width = shape
    order = np.arange(height * width).reshape(width, height).T.ravel()
    if sparse.issparse(X):
        X = X.tocsr()
    head = X[:100].toarray() if sparse.issparse(X) else X[:100]

    def roughness(rows: np.ndarray) -> float:
        images = rows.astype(float).reshape(-1, height, width)
        return sum(np.abs(np.diff(images, axis=axis)).sum() for axis in (1, 2))

    if height != width and roughness(head) < roughness(head[:, order]):
        return X
    return X[:, order]


def _grey(stack: np.ndarray) -> np.ndarray:
    grey = np.empty(stack.shape[:3], stack.dtype)
    for start in range(0, len(stack), 256):
        mixed = stack[start : start + 256, ..., :3] @ _LUMA
        grey[start : start + 256] = mixed if stack.dtype.kind == "f" else np.rint(mixed)
    return grey
