"""The words, genes or columns that set each cluster apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups, take_rows
from kronfw._model.intake.given import as_matrix, is_frame
from kronfw._model.words import distinctive_words
from kronfw._report.findings import Findings

_WORDS, _COLUMNS = 8, 5
_ROWS, _ROWS_PER_CLUSTER, _VALUES = 20_000, 500, 2 * 10**7  # bounds on the sample
_TELLING = 0.25  # standard deviations from the other clusters
_WIDE = 200  # past this, columns are genes or words, and only a high value describes a cluster


class Trait(NamedTuple):
    name: str
    detail: str = ""
    direction: str = ""


def traits_of(findings: Findings, labels: np.ndarray) -> list[list[Trait]]:
    """Describe each cluster of ``labels``, which has no empty one, against the others."""
    dataset, n = findings.dataset, labels.max() + 1
    X, kind = dataset.X, findings.model._intake.kind
    if kind == "texts":
        texts = findings.model._intake.as_kind(findings.model._chosen(X))
        return [list(map(Trait, words)) for words in distinctive_words(texts, labels, _WORDS)]
    names = _names(findings)
    if not names or n < 2:
        return [[] for _ in range(n)]
    most = _ROWS if sparse.issparse(X) else min(_ROWS, _VALUES // len(names))
    groups = sample_groups(labels, np.clip(most // n, 1, _ROWS_PER_CLUSTER), Context(len(labels)))
    rows = np.sort(np.concatenate(groups))
    values, names, shares = _as_numbers(take_rows(X, rows), names)
    members = sparse.csr_array((np.ones(len(rows)), (labels[rows], np.arange(len(rows)))))
    if wide := len(names) > _WIDE and values.min() == 0:  # counts, whose rows differ in depth
        depths = np.ravel(values.sum(axis=1)).clip(1e-30)
        scaled = sparse.diags_array(np.median(depths) / depths) @ sparse.csr_array(values)
        ranked = scaled.log1p()
    inside, outside = _means(members, values)
    ours, theirs = _means(members, ranked) if wide else (inside, outside)
    squares = np.ravel(((ranked if wide else values) ** 2).mean(axis=0))
    spreads = np.sqrt((squares - np.ravel((ranked if wide else values).mean(axis=0)) ** 2).clip(0))
    gaps = (ours - theirs) / (spreads + 1e-9 * np.sqrt(squares) + 1e-300)
    strengths = np.where(shares | wide, gaps, abs(gaps))

    def trait(i: int, j: int) -> Trait:
        here, there = (
            f"{x[i, j]:.0%}" if shares[j] else _short(x[i, j]) for x in (inside, outside)
        )
        return Trait(names[j], f"{here} vs {there}", "high" if gaps[i, j] > 0 else "low")

    best = np.argsort(-strengths, axis=1, kind="stable")[:, :_COLUMNS]
    return [[trait(i, j) for j in best[i] if strengths[i, j] > _TELLING] for i in range(n)]


def _names(findings: Findings) -> list[str]:
    """Pixels, and the places of an embedding, mean nothing one by one."""
    dataset = findings.dataset
    if dataset.X.ndim == 1 or dataset.image_shape:
        return []
    width = dataset.X.shape[1]
    if dataset.columns:
        return [] if dataset.columns[-1].endswith("]") else list(dataset.columns)
    noun = "band" if dataset.map_shape else "column"
    return [f"{noun} {j + 1}" for j in range(width if dataset.map_shape or width < _WIDE else 0)]


def _as_numbers(rows: Any, names: list[str]) -> tuple[Any, list[str], np.ndarray]:
    """Return values with no gaps, their names, and which of them stand for a category."""
    if is_frame(rows):
        import pandas as pd

        numbers = rows.select_dtypes(["number", "bool"])
        others = [column.astype("string") for name, column in rows.items() if name not in numbers]
        others = [pd.get_dummies(c, c.name, " = ") for c in others if c.nunique() < _WIDE / 2]
        rows = pd.concat([numbers, *others], axis=1).astype(float)
        names, n_numbers = list(map(str, rows.columns)), numbers.shape[1]
    else:
        n_numbers = len(names)
    values = as_matrix(rows).astype(np.float64)
    if sparse.issparse(values):
        values.data = np.nan_to_num(values.data)
    else:
        values = np.where(np.isnan(values), np.ma.masked_invalid(values).mean(axis=0), values)
    return values, names, np.arange(len(names)) >= n_numbers


def _means(members: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    sums, sizes = members @ values, members.sum(axis=1)[:, None]
    sums = sums.toarray() if sparse.issparse(sums) else sums
    return sums / sizes, (sums.sum(axis=0) - sums) / (sizes.sum() - sizes)


def _short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
