"""What each column is like over all the rows, against which a flat is thin and an entry is far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kronfw._base.rows import unit_rows
from kronfw._fit.metric import rounding_variances

_SOFTNESS = 1.5  # in bulks: an entry so far out has the weight ½
_CLIPPED = 0.02  # of a column's values, which count as no further out than the rest
_ROWS_SEEN = 1_000
_QUERIES = 400  # bounds the cost of the test for errors
_LEAST_COLUMNS = 10  # in fewer, an error cannot be told from the rest of its row
_FAR = 2.5  # in bulks
_VOTERS = 3


@dataclass(frozen=True)
class Columns:
    """Each column's median, two measures of its spread, and the variance of its rounding.

    ``spreads`` are standard deviations, and ``bulks`` their estimates from the median deviation.
    """

    centres: np.ndarray
    spreads: np.ndarray
    bulks: np.ndarray
    rounding: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> Columns:
        rows = rows[:: len(rows) // _ROWS_SEEN + 1]
        centres = quantiles(rows, 0.5)
        offsets = abs(rows - centres)
        medians, reaches = quantiles(offsets, np.array([[0.5], [1 - _CLIPPED]]))
        squares = np.square(np.minimum(offsets, np.where(reaches > 0, reaches, np.inf)))
        spreads = np.sqrt(np.nansum(squares, axis=0) / np.sum(squares >= 0, axis=0).clip(1))
        spreads[spreads == 0] = spreads.max() or 1.0
        bulks = np.where(medians > 0, 1.48 * medians, spreads)
        return cls(centres, spreads, bulks, rounding_variances(rows))

    @classmethod
    def alike(cls, width: int, spread: float) -> Columns:
        """Return columns about the origin that share one unit."""
        return cls(np.zeros(width), np.full(width, spread), np.full(width, spread), np.zeros(width))

    def trust(self, rows: np.ndarray, may_be_corrupt: bool) -> np.ndarray:
        """Return 0 for a missing entry and 1 for a sound one. A far one may be corrupt."""
        if not may_be_corrupt:
            return 1.0 - np.isnan(rows)
        return np.nan_to_num(_trust(self._scores(rows)))

    def shrunk(self, rows: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """Draw each entry towards its column's median, as far as it is not trusted."""
        return self.centres + trust * np.nan_to_num(rows - self.centres)

    def log_cauchy(self, rows: np.ndarray) -> np.ndarray:
        """Return each entry's log density as a gross error, and 0 for a missing one."""
        scores = (rows - self.centres) / self.spreads
        return -np.nan_to_num(np.log(np.pi * self.spreads * (1 + np.square(scores))))

    def show_gross_errors(self, rows: np.ndarray) -> bool:
        """Neighbours confirm the sign of a large true entry more often than an ordinary one's.

        They confirm an error's only by chance.
        """
        if min(rows.shape) < _LEAST_COLUMNS:
            return False
        scores = np.nan_to_num(self._scores(rows[:: len(rows) // _ROWS_SEEN + 1]))
        queries = np.arange(0, len(scores), len(scores) // _QUERIES + 1)
        votes = np.empty((len(queries), rows.shape[1]))
        half = np.arange(rows.shape[1]) % 2 == 0
        for judged in (half, ~half):  # an entry has no say in the choice of its voters
            votes[:, judged] = _votes(scores[:, ~judged], scores[:, judged], queries)
        is_doubted = scores[queries] * votes < 0
        is_far = abs(scores[queries]) > _FAR
        is_ordinary = abs(abs(scores[queries]) - 1) < 0.5
        expected = is_far.sum() * is_doubted[is_ordinary].sum() / max(is_ordinary.sum(), 1)
        # Errors strike any column, but how some clusters differ shows in only a few.
        struck = np.sum(is_doubted & is_far, axis=0)
        is_spread = np.count_nonzero(struck) > min(struck.sum(), len(struck)) / 2
        return bool(is_spread and struck.sum() > 1.2 * expected + 3 * np.sqrt(expected) + 2)

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        """Return how far out each entry is. In a row that is long as a whole, that counts less."""
        scores = (rows - self.centres) / self.bulks
        lengths = 1.48 * quantiles(abs(scores).T, 0.5)
        return (scores / np.maximum(lengths, 1)[:, None]).clip(-1e4, 1e4)


def _trust(scores: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.square(np.square(scores / _SOFTNESS)))


def quantiles(rows: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    """As `np.nanquantile` of each column, but quicker, and 0 for an empty one."""
    places = (share * np.count_nonzero(~np.isnan(rows), axis=0)).astype(int)
    return np.nan_to_num(np.sort(rows, axis=0)[places, np.arange(rows.shape[1])])


def _votes(scores: np.ndarray, judged: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Return the median of each query's neighbours. In a subspace, an opposite row is one too."""
    shrunk = unit_rows((scores * _trust(scores)).astype(np.float32))
    products = shrunk[queries] @ shrunk.T
    own = np.arange(len(queries))
    products[own, queries] = 0
    voters = []
    for _ in range(_VOTERS):
        nearest = abs(products).argmax(axis=1)
        voters.append(judged[nearest] * np.sign(products[own, nearest])[:, None])
        products[own, nearest] = 0
    return np.sum(voters, axis=0) - np.max(voters, axis=0) - np.min(voters, axis=0)
