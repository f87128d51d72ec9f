"""Heuristics that tell a table's labels, ids, dates and texts from its features."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kronfw._base.errors import InputError

_LABEL = re.compile(
    r"((true|gt|ground)_?)?(labels?|class(es)?|targets?|truth|gnd|gt|species|category|clusters?"
    r"|cell_?types?)"
    r"(_?(id|name|label|true))?"
)
_ID = re.compile(
    r"(\w+_)?(ids?|uuid)|index|idx|no|nr|key|(row|file|sample|image)?_?(names?|id|number|path)"
    r"|rows?|files?|samples?|unnamed_0|index_level_\d+|null_dask_index|barcodes?"
)
_DATE_NAME = re.compile(r"dat(e|um)|fecha|(^|_)(day|time|timestamp|dob|born)(_|$)|_(at|on)$")
_SERIAL_DATES, _NAMED_SERIAL_DATES = (36_526, 51_136), (3_654, 73_051)  # 2000–2040; 1910–2100
_GENE = re.compile(r"ens[a-z]*g\d{6,}(\.\d+)?", re.IGNORECASE)
_HOUSEKEEPING_GENES = {"actb", "gapdh", "malat1", "b2m"}  # nearly every list of genes has some
# Chinese, Japanese and Thai put no spaces between words, which have about two characters.
_WORD = re.compile(r"[\u0e00-\u0e7f\u3040-\u9fff]{2}|(?<!\S)\S*[^\W\d_]\S*")
_WORDS_IN_PROSE = 3  # names and categories have fewer
_MAX_CATEGORIES = 100  # each becomes a column
_ROWS_FOR_CODES = 1_000


def plain(name: str) -> str:
    """Spell "Sample ID", "sampleId" and "sample.id" all as "sample_id"."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return re.sub(r"[\W_]+", "_", words).strip("_").lower()


def is_label_name(name: str) -> bool:
    return _LABEL.fullmatch(plain(name)) is not None


def is_id_name(name: str) -> bool:
    return _ID.fullmatch(plain(name)) is not None and not is_label_name(name)


def role_of(name: str) -> str | None:
    """Return "id" or "label" if a column of this name would be taken for one."""
    return "label" if is_label_name(name) else "id" if is_id_name(name) else None


def find_column(key: str | int, names: list[str]) -> int | None:
    """Look a column up by name, then by name loosely, then by number from 1 or from the end."""
    for spell in (str, str.casefold):
        if spell(str(key)) in (spelled := [spell(name) for name in names]):
            return spelled.index(spell(str(key)))
    if re.fullmatch(r"-?\d+", str(key)) and 1 <= abs(int(key)) <= len(names):
        return int(key) - 1 if int(key) > 0 else len(names) + int(key)
    return None


def is_whole(values: np.ndarray) -> bool:
    if values.dtype.kind != "f":
        return values.dtype.kind in "biu"
    # The first values rule out nearly every column of measurements, so test them first.
    return all((part == np.rint(part))[np.isfinite(part)].all() for part in (values[:99], values))


def looks_like_classes(values: np.ndarray) -> bool:
    """Whether these are a few whole numbers or words, each used more than once on average."""
    if values.dtype.kind == "f" and not is_whole(values):
        return False
    return 2 <= len(np.unique(values)) <= len(values) / 2


def is_prose(column: Any) -> bool:
    """Whether a pandas column holds sentences, and not names or a few phrases that repeat."""
    cells = column.dropna().iloc[:: len(column) // 500 + 1].astype(object).astype(str)
    words = [len(_WORD.findall(cell[:200])) for cell in cells]
    varied = 20 * cells.nunique() > len(cells)
    return bool(varied and np.median(words) >= _WORDS_IN_PROSE)


def is_category(column: Any) -> bool:
    """Whether a pandas column holds a few values, each used more than once on average.

    Of a column that is declared categorical, it is enough that some value repeats.
    """
    if holds_dates(column):
        return False
    most = column.count() - 1 if column.dtype == "category" else column.count() / 2
    return 2 <= column.astype("string").nunique() <= min(most, _MAX_CATEGORIES)


def holds_codes(column: Any) -> bool:
    """Whether a pandas column of text is a category of digits with leading zeros, as 02134."""
    if column.dtype.kind not in "OU" or column.dtype == "category":
        return False
    head = column.iloc[:_ROWS_FOR_CODES].dropna()
    if not any(isinstance(cell, str) and re.fullmatch(r"0\d{2,}", cell) for cell in head):
        return False
    return not any(re.search(r"\d[.,]\d", str(cell)) for cell in head) and is_category(column)


def holds_dates(column: Any) -> bool:
    """Whether a pandas column has a type for dates, periods or durations."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "mM"
    from pandas.api.types import infer_dtype

    return infer_dtype(column).startswith(("date", "time", "period"))


def refuse_repeated(names: Sequence[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Several columns have the name {listing(repeated)}. Keep one of each.")


def looks_like_serial_dates(name: str, values: np.ndarray) -> bool:
    """Whether numbers could be days since 1900, as a spreadsheet stores dates."""
    first, last = _SERIAL_DATES
    if values[0] < _NAMED_SERIAL_DATES[0]:  # a quick test, which rules out most columns
        return False
    if _DATE_NAME.search(plain(name)):
        first, last = _NAMED_SERIAL_DATES
    elif not is_whole(values):
        return False
    return bool(first <= np.nanmin(values) and np.nanmax(values) <= last)


def are_genes(heading: str, names: Iterable[str]) -> bool:
    known = {name.lower() for name in names}
    return (
        re.match(r"(genes?|symbol|ensembl)(_|$)", plain(heading)) is not None
        or 2 * sum(_GENE.fullmatch(name) is not None for name in known) > len(known)
        or len(known & _HOUSEKEEPING_GENES) > 1
    )


def listing(names: Iterable[object], limit: int = 8) -> str:
    items = [f"{name!s:.60}" for name in names]
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest
