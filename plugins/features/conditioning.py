"""Features that look at the values, and rescale counts and columns of mixed units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import kronfw
from kronfw.linalg import MAX_GRAM_SIDE, dense_floats, truncated_axes, unit_rows
from kronfw_plugins.features.skew import log_unit, logged
from kronfw_plugins.features.vectors import Unit

_VALUES_SEEN = 200_000  # enough to tell counts from measurements
_WIDE = 200  # columns; fewer are a table, even if they count something
_MOSTLY_ZEROS = 0.9  # handwriting, the emptiest of images, has about 0.8
_SOME_ZEROS = 0.2  # with more, even fractions may be normalised counts
_LONG_TAIL = 8  # counts reach many times their median; pixels do not
_FEW_COLUMNS = 64  # among more, some spreads always differ
_UNEVEN_FEW = 2.5  # the ratio of spreads that suggests different units, among few columns
_UNEVEN_MANY = 8  # and among many
_UNCORRELATED = 0.02  # a mean correlation that only principal components have
_FAR = 3.0  # standard deviations, past which a value counts for less and less
_COUNTS = "taken as counts: logarithms, rare columns weighted up (tf-idf), rows of length 1"
_COUNT_AXES = 200  # the rest hold the noise of counting
_POSITION_AXES = 160  # enough for 80 clusters


@dataclass
class Directions(Unit):
    """Unit rows, after a logarithm and idf weights if the values look like counts."""

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.counts_ = count_weights(X)
        if self.counts_:
            self.most_axes = _COUNT_AXES
        super().fit(X, context)
        self.keeps_flats = not (self.counts_ or self.dimension or context.sample_shape)

    def descriptor(self) -> str:
        return _COUNTS if self.counts_ else super().descriptor()

    def describe(self, rows: Any) -> Any:
        return weighted_logs(rows, *self.counts_) if self.counts_ else super().describe(rows)


@dataclass
class Positions(kronfw.Features):
    """Centred values: tf-idf if they look like counts, and standardised if their units differ."""

    standardise: bool = True

    sample_size = 6_000
    log_units_ = np.zeros(0)  # as in models that were saved without it

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.counts_ = count_weights(X)
        self.axes_: np.ndarray | None = None
        self.keeps_flats = not self.counts_
        self.mean_: Any = None
        self.standardised_ = False
        self.log_units_ = np.zeros(0)
        self.summary_ = _COUNTS if self.counts_ else "the values as they are"
        stays_sparse = sparse.issparse(X) and X.shape[1] > MAX_GRAM_SIDE
        if not self.counts_ and not stays_sparse:
            self._learn_scales(X.toarray() if sparse.issparse(X) else X, context.one_scale)
        if X.shape[1] > MAX_GRAM_SIDE:
            _, self.axes_ = truncated_axes(self._conditioned(X), _POSITION_AXES, 3, context.seed)

    def transform(self, X: Any) -> np.ndarray:
        rows = self._conditioned(X)
        return dense_floats(rows) if self.axes_ is None else rows @ self.axes_

    def variant(self, name: str, context: kronfw.Context) -> Positions | None:
        # A column may be wide because the clusters lie apart in it, and not for its unit.
        standardised = getattr(self, "standardised_", False)
        return Positions(standardise=False) if name == "unscaled" and standardised else None

    def _learn_scales(self, X: np.ndarray, one_scale: bool) -> None:
        if self.standardise and not one_scale and X.shape[1] <= _FEW_COLUMNS:
            units = np.array([log_unit(column) for column in X.T])
            self.log_units_ = units if units.any() else np.zeros(0)
            X = self._logged(X)
        self.mean_ = X.mean(axis=0, dtype=np.float64)
        size = max(abs(float(X.max())), abs(float(X.min()))) or 1.0  # keeps the squares finite
        spreads = (X / np.float64(size)).std(axis=0) * size
        varies = spreads > 1e-9 * abs(self.mean_)
        may_differ = self.standardise and not one_scale and varies.any()
        n_logged = np.count_nonzero(self.log_units_)
        self.standardised_ = bool(
            may_differ and (n_logged or _units_differ(X[:, varies], spreads[varies]))
        )
        if self.standardised_:
            self.summary_ = "columns standardised, as their units seem to differ"
        n_yes_no = np.count_nonzero(varies & np.all((X == 0) | (X == 1), axis=0))
        if n_yes_no:
            self.summary_ += f"; {n_yes_no} yes/no column(s) as 0 and 1"
        if n_logged:
            self.summary_ = f"logarithms of {n_logged} skewed column(s); {self.summary_}"
        scales = spreads if self.standardised_ else spreads.max()
        self.scales_ = np.where(varies, scales, np.inf)

    def _logged(self, rows: np.ndarray) -> np.ndarray:
        return logged(rows, self.log_units_) if self.log_units_.size else rows

    def _conditioned(self, rows: Any) -> Any:
        if self.counts_:
            return weighted_logs(rows, *self.counts_)
        if self.mean_ is None:
            return rows.astype(np.float32)
        rows = self._logged(rows.toarray() if sparse.issparse(rows) else rows)
        scores = (rows - self.mean_) / self.scales_
        if self.standardised_:
            scores = _FAR * np.arcsinh(scores / _FAR)
        return dense_floats(scores)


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
    document_frequencies = np.ravel((X > 0).sum(axis=0))
    idf = 1 + np.log((1 + X.shape[0]) / (1 + document_frequencies))
    return float(typical), idf.astype(np.float32)


def weighted_logs(rows: Any, typical: float, idf: np.ndarray) -> Any:
    """Return unit rows of log(1 + count / typical) · idf. Sparse rows stay sparse."""
    if not sparse.issparse(rows):
        return unit_rows(np.log1p(dense_floats(rows.clip(0) / np.float64(typical))) * idf)
    logs = np.log1p(dense_floats(rows.data.clip(0) / np.float64(typical))) * idf[rows.indices]
    return unit_rows(sparse.csr_array((logs, rows.indices, rows.indptr), rows.shape))


def _units_differ(X: np.ndarray, spreads: np.ndarray) -> bool:
    lows = X.min(axis=0)
    highs = X.max(axis=0)
    if np.mean((lows == lows.min()) & (highs == highs.max())) > 0.5:  # one scale, as of pixels
        return False
    if _are_principal_components(X, spreads):
        return False
    if len(spreads) <= _FEW_COLUMNS:
        return bool(spreads.max() > _UNEVEN_FEW * np.quantile(spreads, 0.25, method="lower"))
    return bool(spreads.max() > _UNEVEN_MANY * np.median(spreads))


def _are_principal_components(X: np.ndarray, spreads: np.ndarray) -> bool:
    """The first may be skipped: without centring, it is nearly constant."""
    if len(spreads) <= 2 or np.any(np.diff(spreads[1:]) > 0.1 * spreads[2:]):
        return False
    is_uncentred = spreads[0] < spreads[1]
    if is_uncentred and len(spreads) < 10:  # so few could decrease by chance
        return False
    first = 1 if is_uncentred else 0
    leading = np.corrcoef((X / spreads)[:, first : first + 10], rowvar=False)
    return bool(abs(leading - np.eye(len(leading))).mean() < _UNCORRELATED)
