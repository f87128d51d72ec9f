"""The phrases, genes or columns that set each cluster apart."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.frames import is_frame
from kronfw._base.rows import dense, sample_groups, take_rows
from kronfw._data import Dataset
from kronfw._model.preprocessing.inputs import as_matrix
from kronfw._model.words import distinctive_words
from kronfw._report.sizes import largest_clusters

_PHRASES = 8  # that are listed for a cluster of texts
_COLUMNS = 5  # that are listed for any other
_ROWS = 20_000  # in the sample whose means are compared
_ROWS_PER_CLUSTER = 500  # enough for a mean
_VALUES = 2 * 10**7  # bounds the memory of a dense sample
_MIN_EFFECT = 0.25  # standard deviations from the other clusters
_WIDE = 200  # past this, columns are genes or words, and only a high value describes a cluster


class Trait(NamedTuple):
    """A phrase; or a column, with its mean in the cluster and in the others, as text.

    ``is_amount`` is set if the column is a measurement, and not the presence of something.
    """

    name: str
    inside: str = ""
    outside: str = ""
    direction: str = ""
    is_amount: bool = False


def traits_of(
    dataset: Dataset, texts: np.ndarray | None, labels: np.ndarray
) -> dict[int, list[Trait]]:
    """Describe the largest clusters, each against the others. An empty list means no difference."""
    clusters = np.sort(largest_clusters(labels))
    numbers = np.full(labels.max() + 2, -1)  # the last entry serves the label −1
    numbers[clusters] = np.arange(len(clusters))
    names = _column_names(dataset)
    if texts is not None and len(clusters):
        phrases = distinctive_words(texts, numbers[labels], _PHRASES)
        traits = [list(map(Trait, own)) for own in phrases]
    elif len(clusters) > 1 and names:
        traits = _distinctive_columns(dataset.X, names, numbers[labels])
    else:
        return {}
    return dict(zip(clusters.tolist(), traits, strict=True))


def _distinctive_columns(X: Any, names: list[str], labels: np.ndarray) -> list[list[Trait]]:
    """Rank the columns by the standardised difference of means."""
    n = labels.max() + 1
    most = _ROWS if sparse.issparse(X) else min(_ROWS, _VALUES // len(names))
    groups = sample_groups(labels, np.clip(most // n, 1, _ROWS_PER_CLUSTER), Context(len(labels)))
    rows = np.sort(np.concatenate(groups))
    values, names, is_category = _as_numbers(take_rows(X, rows), names)
    members = sparse.csr_array((np.ones(len(rows)), (labels[rows], np.arange(len(rows)))))
    inside, outside = _means(members, values)
    are_counts = len(names) > _WIDE and values.min() == 0
    effects = _effects(members, _log_normalised(values) if are_counts else values)
    strengths = np.where(is_category | are_counts, effects, abs(effects))

    def trait(i: int, j: int) -> Trait:
        here, there = (
            f"{x[i, j]:.0%}" if is_category[j] else _short(x[i, j]) for x in (inside, outside)
        )
        direction = "high" if effects[i, j] > 0 else "low"
        return Trait(names[j], here, there, direction, not (is_category[j] or are_counts))

    best = np.argsort(-strengths, axis=1, kind="stable")[:, :_COLUMNS]
    return [[trait(i, j) for j in best[i] if strengths[i, j] > _MIN_EFFECT] for i in range(n)]


def _log_normalised(counts: Any) -> Any:
    """Scale the rows, which differ in their totals, to the median one; then take logarithms."""
    totals = np.ravel(counts.sum(axis=1)).clip(1e-30)
    return (sparse.diags_array(np.median(totals) / totals) @ sparse.csr_array(counts)).log1p()


def _effects(members: Any, values: Any) -> np.ndarray:
    """Return each cluster's mean less that of the others, in standard deviations."""
    inside, outside = _means(members, values)
    squares = np.ravel((values**2).mean(axis=0))
    deviations = np.sqrt((squares - np.ravel(values.mean(axis=0)) ** 2).clip(0))
    return (inside - outside) / (deviations + 1e-9 * np.sqrt(squares) + 1e-300)


def _column_names(dataset: Dataset) -> list[str]:
    """Pixels, and the coordinates of an embedding, mean nothing one by one."""
    if dataset.X is None or dataset.X.ndim == 1 or dataset.image_shape:
        return []
    width = dataset.X.shape[1]
    if dataset.columns:
        is_embedding = re.search(r"\[\d+\]$", dataset.columns[-1])
        return [] if is_embedding else list(dataset.columns)
    if dataset.map_shape:
        return [f"band {j + 1}" for j in range(width)]
    if width < _WIDE:
        return [f"column {j + 1}" for j in range(width)]
    return []


def _as_numbers(rows: Any, names: list[str]) -> tuple[Any, list[str], np.ndarray]:
    """Return values with none missing, their names, and which of them stand for a category."""
    n_numbers = len(names)
    if is_frame(rows):
        import pandas as pd

        numbers = rows.select_dtypes("number", exclude="timedelta")
        others = [column.astype("string") for name, column in rows.items() if name not in numbers]
        others = [pd.get_dummies(c, c.name, " = ") for c in others if c.nunique() < _WIDE / 2]
        rows = pd.concat([numbers, *others], axis=1).astype(float)
        names = list(map(str, rows.columns))
        n_numbers = numbers.shape[1]
        if not names:
            return np.zeros((len(rows), 1)), [""], np.zeros(1, bool)
    values = as_matrix(rows).astype(np.float64)
    if sparse.issparse(values):
        values.data = np.nan_to_num(values.data)
    else:
        values = np.where(np.isnan(values), np.ma.masked_invalid(values).mean(axis=0), values)
    return values, names, np.arange(len(names)) >= n_numbers


def _means(members: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of each cluster, and that of all the others."""
    sums = dense(members @ values)
    sizes = members.sum(axis=1)[:, None]
    return sums / sizes, (sums.sum(axis=0) - sums) / (sizes.sum() - sizes)


def _short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
