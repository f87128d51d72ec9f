"""Fits rows with missing or corrupt entries to a flat, by least squares with a weight an entry.

A missing entry has the weight 0. One that may be corrupt has Geman and McClure's, 1/(1 + r²/4σ²)².
σ² is lowered step by step, so that the errors lose their pull before the fit can settle on them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kronfw._base.kernel import kernel

CORRUPT = 4.0  # in σ: an entry so far from its flat is an error
_HOPELESS = 0.6  # a row with so many entries beyond 2σ lies on another flat
_COOLING = 0.3  # σ² keeps this share of itself in a step


class RowFits(NamedTuple):
    """Each row against one flat. Its sound entries are those that are seen, and are no errors.

    Attributes
    ----------
    points : ndarray of shape (n_rows, width)
        The likeliest point on the flat.
    residuals : ndarray of shape (n_rows, width)
        NaN where an entry is missing.
    is_sound : ndarray of shape (n_rows, width)
    """

    points: np.ndarray
    residuals: np.ndarray
    is_sound: np.ndarray


class RowScores(NamedTuple):
    """Of each row's sound entries: the squared Mahalanobis distance from a flat, the log
    determinant of their covariance, and their number. ``gains`` adds up a value for each."""

    squares: np.ndarray
    volumes: np.ndarray
    counts: np.ndarray
    gains: np.ndarray


@dataclass(frozen=True)
class DamagedRows:
    """Rows, and flats to fit them to. Flat c has ``loadings[starts[c] : starts[c + 1]]``.

    ``trust`` has each entry's first weight, and σ² is lowered from ``hottest``.
    """

    rows: np.ndarray
    trust: np.ndarray
    means: np.ndarray
    loadings: np.ndarray
    starts: np.ndarray
    noises: np.ndarray
    hottest: float

    def scores(self, rivals: np.ndarray, gains: np.ndarray, noises: np.ndarray) -> RowScores:
        """Score each row against each of its rivals, of shape (n_rivals, n_rows)."""
        return self._run(rivals, gains, noises, np.empty((0, 0)), np.empty((0, 0)))[0]

    def fits(self, labels: np.ndarray, studentised: bool) -> RowFits:
        """Sound residuals that are ``studentised`` vary as the noise, whatever their leverage."""
        points = np.empty(self.rows.shape)
        spreads = np.ones(self.rows.shape)
        wanted = spreads if studentised else np.empty((0, 0))
        is_sound = self._run(labels[None], self.trust, self.noises, points, wanted)[1]
        return RowFits(points, (self.rows - points) / spreads, is_sound)

    def _run(
        self, rivals: Any, gains: Any, noises: Any, points: Any, spreads: Any
    ) -> tuple[RowScores, np.ndarray]:
        most = int(np.diff(self.starts).max())
        width = self.rows.shape[1]
        found = np.zeros((4, *rivals.shape))
        is_sound = np.empty(self.rows.shape, bool)
        scratch = np.empty((most, most)), np.empty(most), np.empty((3, width))
        inputs = np.nan_to_num(self.rows), self.trust, gains, self.means, self.loadings, noises
        arrays = (np.ascontiguousarray(x, np.float64) for x in inputs)
        indices = np.ascontiguousarray(rivals, np.int64), self.starts
        _fit_rows(*indices, *arrays, self.hottest, *scratch, found, is_sound, points, spreads)
        return RowScores(*found), is_sound


@kernel
def _fit_rows(
    rivals: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    trust: np.ndarray,
    gains: np.ndarray,
    means: np.ndarray,
    loadings: np.ndarray,
    noises: np.ndarray,
    hottest: float,
    root: np.ndarray,
    coordinates: np.ndarray,
    vectors: np.ndarray,
    found: np.ndarray,
    is_sound: np.ndarray,
    points: np.ndarray,
    spreads: np.ndarray,
) -> None:
    offset = vectors[0]
    weights = vectors[1]
    point = vectors[2]
    width = rows.shape[1]
    for place in range(len(rivals)):
        for i in range(len(rows)):
            flat = rivals[place, i]
            own = loadings[starts[flat] : starts[flat + 1]]
            noise = noises[flat]
            variance = max(hottest, noise)
            is_last = hottest == 0
            for j in range(width):
                offset[j] = rows[i, j] - means[flat, j]
                weights[j] = trust[i, j] / variance
            _solve(own, offset, weights, root, coordinates, point)
            while not is_last:
                is_last = variance == noise
                variance = max(_COOLING * variance, noise)
                n_seen = n_far = 0
                for j in range(width):
                    square = (offset[j] - point[j]) ** 2 / variance
                    weight = 1.0 * (square < CORRUPT**2) if is_last else 1 / (1 + square / 4) ** 2
                    weights[j] = (trust[i, j] > 0) * weight / variance
                    n_seen += trust[i, j] > 0
                    n_far += (trust[i, j] > 0) & (square > 4)
                _solve(own, offset, weights, root, coordinates, point)
                if n_far > _HOPELESS * n_seen:
                    variance = noise

            square = volume = count = gain = 0.0
            for a in range(len(own)):
                square += coordinates[a] ** 2
                volume += 2 * np.log(root[a, a])
            for j in range(width):
                is_sound[i, j] = weights[j] > 0
                square += weights[j] * (offset[j] - point[j]) ** 2
                count += is_sound[i, j]
                gain += is_sound[i, j] * gains[i, j]
            found[0, place, i] = square
            found[1, place, i] = volume + count * np.log(noise)
            found[2, place, i] = count
            found[3, place, i] = gain
            for j in range(points.shape[1]):
                points[i, j] = means[flat, j] + point[j]
            for j in range(spreads.shape[1]):
                # An error keeps its full size, or in a row of errors it would pass for noise.
                if is_sound[i, j]:
                    for a in range(len(own)):
                        coordinates[a] = own[a, j]
                    leverage = _forward(root, coordinates, len(own)) / noise
                    spreads[i, j] = np.sqrt(max(1 - leverage, 1e-12))


@kernel
def _solve(
    loadings: np.ndarray,
    offset: np.ndarray,
    weights: np.ndarray,
    root: np.ndarray,
    coordinates: np.ndarray,
    point: np.ndarray,
) -> None:
    """Find the coordinates' posterior mean, and the Cholesky root of their precision."""
    d, width = loadings.shape
    for a in range(d):
        for b in range(a + 1):
            total = 1.0 if a == b else 0.0
            for j in range(width):
                total += loadings[a, j] * weights[j] * loadings[b, j]
            for c in range(b):
                total -= root[a, c] * root[b, c]
            root[a, b] = np.sqrt(max(total, 1.0)) if a == b else total / root[b, b]
        total = 0.0
        for j in range(width):
            total += loadings[a, j] * weights[j] * offset[j]
        coordinates[a] = total
    _forward(root, coordinates, d)
    for j in range(width):
        point[j] = 0.0
    for a in range(d - 1, -1, -1):
        for b in range(a + 1, d):
            coordinates[a] -= root[b, a] * coordinates[b]
        coordinates[a] /= root[a, a]
        for j in range(width):
            point[j] += coordinates[a] * loadings[a, j]


@kernel
def _forward(root: np.ndarray, vector: np.ndarray, d: int) -> float:
    """Multiply by the root's inverse, in place, and return the squared length."""
    square = 0.0
    for a in range(d):
        for b in range(a):
            vector[a] -= root[a, b] * vector[b]
        vector[a] /= root[a, a]
        square += vector[a] ** 2
    return square
