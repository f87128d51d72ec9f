"""Features for a table of categories, and numbers in different units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw
from kronfw_plugins.features.categories import levels_of, places_among, spelled
from kronfw_plugins.features.skew import log_unit, logged

_SAMPLE = 5_000  # enough for two digits of a correlation
_FAR = 3.0  # standard deviations, past which a value counts for less and less
_LEAST_SHARE = 0.01  # keeps a say for a column that agrees with no other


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
        self.weights_ = shares ** [1.0 if "levels" in column else 0.5 for column in self.columns_]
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
        widths = [len(known["levels"]) if "levels" in known else 1 for known in self.columns_]
        unweighted = encoded / np.repeat(self.weights_, widths)
        blocks = np.split(unweighted, np.cumsum(widths)[:-1], axis=1)
        triples = zip(blocks, X.items(), self.columns_, strict=True)
        return [_decode(block, column, **known) for block, (_, column), known in triples]

    def _blocks(self, X: Any) -> list[np.ndarray]:
        pairs = zip(X.items(), self.columns_, strict=True)
        return [_encode(column, **known) for (_, column), known in pairs]


def _describe(column: Any) -> dict[str, Any]:
    if getattr(column.dtype, "ordered", False):
        order = list(spelled(column.dtype.categories.to_series()))
        return {"order": order} | _standardisation(_ranks(column, order))
    if column.dtype != "category":
        try:
            values = column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError):
            pass
        else:
            return {"unit": (unit := log_unit(values))} | _standardisation(logged(values, unit))
    shares = levels_of(column)
    return {"levels": list(map(str, shares.index)), "centre": shares.to_numpy(float)}


def _standardisation(values: np.ndarray) -> dict[str, float]:
    known = np.ma.masked_invalid(values)
    centre, spread = (float(np.ma.filled(x, 0)) for x in (known.mean(), known.std()))
    return {"centre": centre, "spread": spread or 1.0}


def _ranks(column: Any, order: list[str]) -> np.ndarray:
    ranks = places_among(column, order)
    return np.where(ranks < 0, np.nan, ranks)


def _encode(
    column: Any,
    centre: Any,
    spread: float = 1.0,
    levels: Any = None,
    order: Any = None,
    unit: float = 0.0,
) -> np.ndarray:
    """A category that is missing, or new, lies at the centre. A missing number stays missing."""
    if levels is None:
        try:
            values = _ranks(column, order) if order else column.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise kronfw.InputError(f"The column {column.name} must hold numbers.") from error
        return _FAR * np.arcsinh((logged(values, unit)[:, None] - centre) / spread / _FAR)
    codes = places_among(column, levels)
    return np.vstack([np.eye(len(levels)) - centre, 0 * centre]).astype(np.float32)[codes]


def _decode(
    block: np.ndarray,
    column: Any,
    centre: Any,
    spread: float = 1.0,
    levels: Any = None,
    order: Any = None,
    unit: float = 0.0,
) -> np.ndarray:
    if levels is not None:
        return _as_written(column, levels)[(block + centre).argmax(axis=1)]
    values = centre + spread * _FAR * np.sinh(block[:, 0] / _FAR)
    if order:
        return _as_written(column, order)[values.round().clip(0, len(order) - 1).astype(int)]
    return unit * np.sinh(values) if unit else values


def _as_written(column: Any, levels: list[str]) -> np.ndarray:
    cells = column.drop_duplicates().dropna()
    spellings = dict(zip(spelled(cells), map(str, cells), strict=True))
    return np.array([spellings.get(level, level) for level in levels], object)


def _agreements(blocks: list[np.ndarray]) -> np.ndarray:
    """Return for each block the largest share of its variance that one other block explains."""
    bases, centred = [], [np.nan_to_num(block) for block in blocks]
    for block in centred:
        vectors, values, _ = np.linalg.svd(block, full_matrices=False)
        bases.append(vectors[:, values > 1e-3 * values[0]] if values[0] else vectors[:, :0])
    explained = np.square(np.hstack(bases).T @ np.hstack(centred))
    owners = [np.repeat(np.eye(len(blocks)), [b.shape[1] for b in x], 0) for x in (bases, blocks)]
    energies = np.array([np.square(block).sum() for block in centred]) + 1e-30
    shares = owners[0].T @ explained @ owners[1] / energies
    shares -= owners[0].sum(axis=0)[:, None] / len(blocks[0])  # what chance explains
    np.fill_diagonal(shares, 0)
    return shares.max(axis=0)
