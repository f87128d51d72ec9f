"""Features that look at the values, and put counts and mixed units on an even footing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.features.rows import dense, leading_axes, unit_length
from kronfw_plugins.features.vectors import MAX_GRAM_WIDTH, Unit

_VALUES_SEEN = 200_000  # enough to tell counts from measurements
_WIDE = 200  # columns; fewer are a table, even if they count something
_MOSTLY_ZEROS = 0.9  # handwriting, the emptiest of images, has about 0.8
_SOME_ZEROS, _LONG_TAIL = 0.2, 8  # counts reach many times their median; pixels do not
_FEW_COLUMNS = 64  # among more, some spreads always differ
_UNEVEN_FEW, _UNEVEN_MANY = 2.5, 8  # ratios of spreads that suggest different units
_UNCORRELATED = 0.02  # a mean correlation that only principal components have
_FAR = 3.0  # standard deviations, past which a value counts for less and less
_COUNTS = "taken as counts: logarithms, rare columns weighted up (tf-idf), rows of length 1"
_COUNT_AXES = 200  # the rest hold the noise of counting
_POSITION_AXES = 160  # a few more than any view keeps


@dataclass
class Directions(Unit):
    """Unit rows, after a logarithm and idf weights if the values look like counts."""

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.counts_ = count_weights(X)
        if self.counts_:
            self.most_axes = _COUNT_AXES
        super().fit(X, context)
        if self.counts_:
            self.summary_ = _COUNTS

    def describe(self, rows: Any) -> Any:
        return weighted_logs(rows, *self.counts_) if self.counts_ else super().describe(rows)


@dataclass
class Positions(kronfw.Features):
    """Centred values: tf-idf if they look like counts, and standardised if their units differ."""

    standardise: bool = True

    sample_size = 6_000

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.counts_, self.axes_ = count_weights(X), None
        self.mean_: Any = None
        self.standardised_ = False
        self.summary_ = _COUNTS if self.counts_ else "the values as they are"
        stays_sparse = sparse.issparse(X) and X.shape[1] > MAX_GRAM_WIDTH
        if not self.counts_ and not stays_sparse:
            self._learn_scales(X.toarray() if sparse.issparse(X) else X, context.one_scale)
        if X.shape[1] > MAX_GRAM_WIDTH:
            self.axes_ = leading_axes(self._conditioned(X), _POSITION_AXES, 3, context.seed)[1]

    def transform(self, X: Any) -> np.ndarray:
        rows = self._conditioned(X)
        return dense(rows) if self.axes_ is None else rows @ self.axes_

    def variant(self, name: str, context: kronfw.Context) -> Positions | None:
        # A column may be wide because the clusters lie apart in it, and not for its unit.
        standardised = getattr(self, "standardised_", False)
        return Positions(standardise=False) if name == "unscaled" and standardised else None

    def _learn_scales(self, X: np.ndarray, one_scale: bool) -> None:
        self.mean_ = X.mean(axis=0, dtype=np.float64)
        size = max(abs(float(X.max())), abs(float(X.min()))) or 1.0  # keeps the squares finite
        spreads = (X / np.float64(size)).std(axis=0) * size
        varies = spreads > 1e-9 * abs(self.mean_)
        may_differ = self.standardise and not one_scale and varies.any()
        self.standardised_ = bool(may_differ and _units_differ(X[:, varies], spreads[varies]))
        if self.standardised_:
            self.summary_ = "columns standardised, as their units seem to differ"
        self.scales_ = np.where(varies, spreads if self.standardised_ else spreads.max(), np.inf)

    def _conditioned(self, rows: Any) -> Any:
        if self.counts_:
            return weighted_logs(rows, *self.counts_)
        if self.mean_ is None:
            return rows.astype(np.float32)
        scores = ((rows.toarray() if sparse.issparse(rows) else rows) - self.mean_) / self.scales_
        return dense(_FAR * np.arcsinh(scores / _FAR) if self.standardised_ else scores)


def count_weights(X: Any) -> tuple[float, np.ndarray] | None:
    """If X looks like counts of words or genes, return a typical count and each column's idf."""
    if X.shape[1] < _WIDE or X.min() < 0:
        return None
    some = X[:: max(X.size // _VALUES_SEEN, 1)]
    values = some.data[some.data > 0] if sparse.issparse(some) else some[some > 0]
    if not len(values):
        return None
    typical, high = np.quantile(values.astype(np.float64), [0.5, 0.999])
    zeros = 1 - len(values) / np.prod(some.shape)
    countable = zeros > _SOME_ZEROS or np.all(values % 1 == 0)
    if zeros < _MOSTLY_ZEROS and not (countable and high >= _LONG_TAIL * typical):
        return None
    holders = np.ravel((X > 0).sum(axis=0))
    return float(typical), (1 + np.log((1 + X.shape[0]) / (1 + holders))).astype(np.float32)


def weighted_logs(rows: Any, typical: float, idf: np.ndarray) -> Any:
    """Return unit rows of log(1 + count / typical) · idf. Sparse rows stay sparse."""
    if not sparse.issparse(rows):
        return unit_length(np.log1p(dense(rows.clip(0) / np.float64(typical))) * idf)
    logs = np.log1p(dense(rows.data.clip(0) / np.float64(typical))) * idf[rows.indices]
    return unit_length(sparse.csr_array((logs, rows.indices, rows.indptr), rows.shape))


def _units_differ(X: np.ndarray, spreads: np.ndarray) -> bool:
    lows, highs = X.min(axis=0), X.max(axis=0)
    if np.mean((lows == lows.min()) & (highs == highs.max())) > 0.5:  # one scale, as of pixels
        return False
    if len(spreads) > 2 and np.all(np.diff(spreads) <= 0.05 * spreads[1:]):
        leading = np.corrcoef(X[:, :10] / spreads[:10], rowvar=False)
        if abs(leading - np.eye(len(leading))).mean() < _UNCORRELATED:  # principal components
            return False
    if len(spreads) <= _FEW_COLUMNS:
        return bool(spreads.max() > _UNEVEN_FEW * np.quantile(spreads, 0.25, method="lower"))
    return bool(spreads.max() > _UNEVEN_MANY * np.median(spreads))
