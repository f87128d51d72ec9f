"""Tells gross errors in single entries from values that are merely large."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kronfw._base.rows import unit_rows

_SOFTNESS = 1.5  # in spreads: an entry so far out has the weight ½
_FAR = 3.0  # in spreads
_QUERIES, _CANDIDATES, _COLUMNS = 200, 1_000, 128  # bound the cost of the test
_LEAST_COLUMNS = 10  # in fewer, an error cannot be told from the rest of its row
_LEAST_FAR = 0.0075  # of the entries, which is three times as many as Gaussian ones give
_VOTERS = 3
_LEAST_DOUBT, _LEAST_RATIO = 1 / 3, 2  # pure chance gives ½
_FEW_ENTRIES = 5  # count as confirmed beforehand, so that a handful of far ones prove nothing


@dataclass(frozen=True)
class Bulk:
    """Where most entries of each column lie: their median, and a robust standard deviation."""

    centres: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> Bulk:
        centres = _medians(rows)
        return cls(centres, 1.48 * _medians(abs(rows - centres)) + 1e-30)

    def weights(self, rows: np.ndarray) -> np.ndarray:
        """Return nearly 1 for an entry in the bulk, and nearly 0 for one far outside."""
        squares = np.square(((rows - self.centres) / (_SOFTNESS * self.spreads)).clip(-1e4, 1e4))
        return 1 / (1 + np.square(squares))

    def shrunk(self, rows: np.ndarray) -> np.ndarray:
        return self.centres + self.weights(rows) * (rows - self.centres)


def has_gross_errors(sample: np.ndarray) -> bool:
    """Neighbours confirm the sign of a large true entry more often than that of an ordinary one.

    They confirm an error's only by chance.
    """
    rows = sample[:: len(sample) // _CANDIDATES + 1, :: sample.shape[1] // _COLUMNS + 1]
    if min(rows.shape) < _LEAST_COLUMNS:
        return False
    bulk = Bulk.of(rows := rows.astype(np.float64))
    varies = bulk.spreads > 1e-29
    if varies.sum() < max(_LEAST_COLUMNS, len(varies) / 2):
        return False
    scores = np.nan_to_num((rows - bulk.centres)[:, varies] / bulk.spreads[varies])
    shares = np.mean(abs(scores) > _FAR, axis=0)
    # Far entries in only a few columns are how some clusters differ.
    if shares.mean() < _LEAST_FAR or np.median(shares) < shares.mean() / 2:
        return False
    queries = np.arange(0, len(rows), len(rows) // _QUERIES + 1)
    is_doubted, sizes = scores[queries] * _votes(scores, queries) < 0, abs(scores[queries])
    far = is_doubted[sizes > _FAR].sum() / (np.sum(sizes > _FAR) + _FEW_ENTRIES)
    ordinary = is_doubted[abs(sizes - 1) < 0.5]
    return bool(far > max(_LEAST_DOUBT, _LEAST_RATIO * ordinary.sum() / max(len(ordinary), 1)))


def _votes(scores: np.ndarray, queries: np.ndarray) -> np.ndarray:
    """Return the median of each query's neighbours. In a subspace, an opposite row is one too."""
    shrunk = unit_rows(Bulk(np.zeros(1), np.ones(1)).shrunk(scores).astype(np.float32))
    products, own = shrunk[queries] @ shrunk.T, np.arange(len(queries))
    products[own, queries], voters = 0, []
    for _ in range(_VOTERS):
        nearest = abs(products).argmax(axis=1)
        voters.append(scores[nearest] * np.sign(products[own, nearest])[:, None])
        products[own, nearest] = 0
    return np.sum(voters, axis=0) - np.max(voters, axis=0) - np.min(voters, axis=0)


def _medians(rows: np.ndarray) -> np.ndarray:
    """As `np.nanmedian` of each column, but quicker, and 0 for an empty one."""
    counts = np.count_nonzero(~np.isnan(rows), axis=0)
    return np.nan_to_num(np.sort(rows, axis=0)[counts // 2, np.arange(rows.shape[1])])
