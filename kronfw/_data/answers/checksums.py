"""What stands beside a row's number, to show that the number still means the same sample."""

from __future__ import annotations

import re
import zlib
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.rows import take_rows

_COMPARED = 1_000  # characters; a spreadsheet cuts very long cells


def checksum(X: Any, row: int) -> str:
    """Hash a sample's values. The letter keeps a spreadsheet from reading it as a number."""
    sample = take_rows(X, np.array([row]))
    values = [*sample.indices, *sample.data] if sparse.issparse(sample) else np.ravel(sample)
    text = " ".join(f"{value:.6g}" if isinstance(value, Real) else str(value) for value in values)
    return f"c{zlib.crc32(text.encode(errors='replace')):08x}"


def matches_sample(cell: str, X: Any, row: int) -> bool:
    """Whether a cell has this sample's text, or else its checksum."""
    if X.ndim > 1:
        return cell == checksum(X, row)
    # Spreadsheets change spaces, and turn the characters that they cannot save into "?".
    ignored = r"[^a-z0-9]" if "?" in cell else r"\W"

    def letters(text: str) -> str:
        return re.sub(ignored, "", text.lower())[:_COMPARED]

    return letters(cell) == letters(X[row])
