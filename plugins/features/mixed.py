"""Features for a table of categories, and numbers in different units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.categories import levels_of, places_among, spelled
from kronfw_plugins.features.skew import log_unit, logged

_SAMPLE = 5_000  # enough for two digits of a correlation
_SOFT_LIMIT = 3.0  # standard deviations, past which a value is compressed
_LEAST_SHARE = 0.01  # so that a column that agrees with no other still counts


@dataclass
class Mixed(kronfw.Features):
    """Standardised numbers and one-hot categories, each weighted by how far another column agrees.

    Any category cuts the rows into perfect groups. Unweighted, one that has nothing to do with the
    rest, such as a weekday, would therefore become the clusters.
    """

    takes = "table"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.columns_ = [_describe(column) for _, column in X.items()]
        some = X.iloc[context.rng().permutation(len(X))[:_SAMPLE]]
        shares = _agreements(self._blocks(some)).clip(0) + _LEAST_SHARE
        # A category leaves empty space where a number only stretches, so its weight falls faster.
        powers = [1.0 if "levels" in column else 0.5 for column in self.columns_]
        self.weights_ = shares**powers
        done = {
            "logarithms of {} skewed column(s)": sum(bool(c.get("unit")) for c in self.columns_),
            "{} ordered column(s) as ranks": sum("order" in c for c in self.columns_),
            "{} number(s) standardised": sum("spread" in c for c in self.columns_),
            "{} category column(s) one-hot": sum("levels" in c for c in self.columns_),
        }
        steps = [text.format(count) for text, count in done.items() if count]
        self.summary_ = ", ".join([*steps, "each weighted by its agreement with another"])

    @property
    def is_categorical_(self) -> list[bool]:
        """Which columns hold names. kronfw reads those of new files as they are written."""
        return ["levels" in column or "order" in column for column in self.columns_]

    def transform(self, X: Any) -> np.ndarray:
        blocks = zip(self.weights_, self._blocks(X), strict=True)
        return np.hstack([weight * block for weight, block in blocks], dtype=np.float32)

    def decode(self, encoded: np.ndarray, X: Any) -> list[np.ndarray]:
        """Undo `transform`, column by column. Categories are spelled as they are in X."""
        codings = self._codings()
        widths = [coding.width for coding in codings]
        unweighted = encoded / np.repeat(self.weights_, widths)
        blocks = np.split(unweighted, np.cumsum(widths)[:-1], axis=1)
        triples = zip(codings, blocks, X.items(), strict=True)
        return [coding.decode(block, column) for coding, block, (_, column) in triples]

    def _codings(self) -> list[_OneHot | _Standardised]:
        """``columns_`` holds only dicts, so that a model can be saved without pickle."""
        return [
            _OneHot(**fitted) if "levels" in fitted else _Standardised(**fitted)
            for fitted in self.columns_
        ]

    def _blocks(self, X: Any) -> list[np.ndarray]:
        pairs = zip(self._codings(), X.items(), strict=True)
        return [coding.encode(column) for coding, (_, column) in pairs]


@dataclass
class _OneHot:
    """A nominal column. A category that is missing, or new, lies at the centre."""

    levels: list[str]
    centre: np.ndarray

    @property
    def width(self) -> int:
        return len(self.levels)

    def encode(self, column: Any) -> np.ndarray:
        rows = np.vstack([np.eye(self.width) - self.centre, np.zeros(self.width)])
        return rows.astype(np.float32)[places_among(column, self.levels)]

    def decode(self, block: np.ndarray, column: Any) -> np.ndarray:
        places = (block + self.centre).argmax(axis=1)
        return _as_written(column, self.levels)[places]


@dataclass
class _Standardised:
    """Numbers, or the ranks of categories in an ``order``. A missing value stays missing."""

    centre: float
    spread: float
    unit: float = 0.0
    order: list[str] | None = None

    width = 1

    def encode(self, column: Any) -> np.ndarray:
        values = _ranks(column, self.order) if self.order else _numbers(column)
        if values is None:
            raise kronfw.InputError(f"The column {column.name} must hold numbers.")
        scores = (logged(values, self.unit)[:, None] - self.centre) / self.spread
        return _SOFT_LIMIT * np.arcsinh(scores / _SOFT_LIMIT)

    def decode(self, block: np.ndarray, column: Any) -> np.ndarray:
        values = self.centre + self.spread * _SOFT_LIMIT * np.sinh(block[:, 0] / _SOFT_LIMIT)
        if self.order:
            ranks = values.round().clip(0, len(self.order) - 1).astype(int)
            return _as_written(column, self.order)[ranks]
        return self.unit * np.sinh(values) if self.unit else values


def _describe(column: Any) -> dict[str, Any]:
    """Return the fields of the column's coding."""
    if getattr(column.dtype, "ordered", False):
        order = list(spelled(column.dtype.categories.to_series()))
        return {"order": order} | _standardisation(_ranks(column, order))
    values = None if column.dtype == "category" else _numbers(column)
    if values is not None:
        unit = log_unit(values)
        return {"unit": unit} | _standardisation(logged(values, unit))
    shares = levels_of(column)
    return {"levels": list(map(str, shares.index)), "centre": shares.to_numpy(float)}


def _standardisation(values: np.ndarray) -> dict[str, float]:
    known = np.ma.masked_invalid(values)
    centre = float(np.ma.filled(known.mean(), 0))
    spread = float(np.ma.filled(known.std(), 0))
    return {"centre": centre, "spread": spread or 1.0}


def _ranks(column: Any, order: list[str]) -> np.ndarray:
    ranks = places_among(column, order)
    return np.where(ranks < 0, np.nan, ranks)


def _numbers(column: Any) -> np.ndarray | None:
    try:
        return column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        return None


def _as_written(column: Any, levels: list[str]) -> np.ndarray:
    cells = column.drop_duplicates().dropna()
    spellings = dict(zip(spelled(cells), map(str, cells), strict=True))
    return np.array([spellings.get(level, level) for level in levels], object)


def _agreements(blocks: list[np.ndarray]) -> np.ndarray:
    """Return for each block the largest share of its variance that one other block explains."""
    centred = [np.nan_to_num(block) for block in blocks]
    bases = [_basis(block) for block in centred]
    explained = np.square(np.hstack(bases).T @ np.hstack(centred))
    axis_owners = _owners(bases)
    energies = np.array([np.square(block).sum() for block in centred]) + 1e-30
    shares = axis_owners.T @ explained @ _owners(blocks) / energies
    shares -= axis_owners.sum(axis=0)[:, None] / len(blocks[0])  # what chance explains
    np.fill_diagonal(shares, 0)
    return shares.max(axis=0)


def _basis(block: np.ndarray) -> np.ndarray:
    vectors, values, _ = np.linalg.svd(block, full_matrices=False)
    return vectors[:, values > 1e-3 * values[0]]


def _owners(blocks: list[np.ndarray]) -> np.ndarray:
    """Return a row for each column of the blocks, with a 1 in the place of its block."""
    widths = [block.shape[1] for block in blocks]
    return np.repeat(np.eye(len(blocks)), widths, axis=0)
