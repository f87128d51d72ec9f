"""Histograms of oriented gradients (HOG), signed, and pooled on a grid."""

import numpy as np

import kronfw

ORIENTATIONS = 12  # fine enough for strokes, and coarse enough to tolerate a slant
_CELLS = 8  # along the longer side, or the nearest count that whole pixels allow
_POOLING_WIDTH = 0.625  # the Gaussian's σ, in grid steps
_POWER = 0.4  # damps strong edges, so that lighting and stroke width matter less
_ANGLES = np.arange(ORIENTATIONS) * 2 * np.pi / ORIENTATIONS
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).astype(np.float32)
_SLOPE = np.float32(1 / np.tan(_ANGLES[1]))


def grid_shape(image_shape: tuple[int, int]) -> tuple[int, int]:
    """Return the number of cells down and across."""
    step = max(round(max(image_shape) / _CELLS), 1)
    height, width = (max(round(side / step), 1) for side in image_shape)
    return height, width


def gradient_histograms(images: np.ndarray) -> np.ndarray:
    """Map images of shape (n, height, width) to shape (n, cells · ORIENTATIONS)."""
    n, height, width = images.shape
    down, across = grid_shape((height, width))
    # With the images along the last axis, each loop below is SIMD and each pooling one product.
    pixels = np.ascontiguousarray(images.transpose(1, 2, 0), dtype=np.float32)
    row_weights = _pooling(height, down)
    column_weights = _pooling(width, across)
    votes = np.empty((width, ORIENTATIONS * n), np.float32)
    pooled = np.empty((height, across, ORIENTATIONS * n), np.float32)
    for row in range(height):
        _vote(pixels, row, votes.reshape(width, ORIENTATIONS, n))
        np.matmul(column_weights, votes, out=pooled[row])
    cells = row_weights @ pooled.reshape(height, -1)
    np.power(cells, np.float32(_POWER), out=cells)
    return cells.reshape(-1, n).T


def _pooling(side: int, cells: int) -> np.ndarray:
    step = side / cells
    centres = (np.arange(cells) + 0.5) * step - 0.5
    distances = (np.arange(side) - centres[:, None]) / (_POOLING_WIDTH * step)
    # The cut-off keeps denormal numbers, which are slow, out of the products.
    return np.where(abs(distances) < 4, np.exp(-0.5 * distances**2), 0).astype(np.float32)


def _vote(pixels: np.ndarray, row: int, votes: np.ndarray) -> None:
    """Vote with one pixel row's central differences, for which the border pixels repeat."""
    height, width, _ = pixels.shape
    line = pixels[row]
    dx = np.empty_like(line)
    np.subtract(line[2:], line[:-2], out=dx[1:-1])
    dx[0] = line[min(1, width - 1)] - line[0]
    dx[-1] = line[-1] - line[max(width - 2, 0)]
    dy = pixels[min(row + 1, height - 1)] - pixels[max(row - 1, 0)]
    _share(dx, dy, _DIRECTIONS, votes)


@kronfw.kernel
def _share(dx: np.ndarray, dy: np.ndarray, directions: np.ndarray, votes: np.ndarray) -> None:
    """Share each gradient between the two orientations on either side of it."""
    for column in range(len(dx)):
        for orientation in range(ORIENTATIONS):
            cos = directions[orientation, 0]
            sin = directions[orientation, 1]
            for i in range(dx.shape[1]):
                x = dx[column, i]
                y = dy[column, i]
                # The gradient's coordinate in the basis of its two orientations; no arctangent.
                share = x * cos + y * sin - _SLOPE * abs(y * cos - x * sin)
                votes[column, orientation, i] = np.float32(0.5) * (share + abs(share))
