"""What a reader returns when a bare array, DataFrame or dict would not say enough."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Arrays:
    """Named arrays, among which kronfw finds the points, labels and ids.

    Attributes
    ----------
    arrays : dict of str to array, sparse array or Dask array
    skipped : dict of str to str
        Why each of the file's other variables was not loaded.
    notes : list of str
        Lines for the summary.
    column_major : bool
        Whether the file follows MATLAB's layout: images flattened by column, and stacked last.
    coordinates : set of str
        The arrays that describe an axis of another. They are used only if the user names them.
    """

    arrays: dict[str, Any]
    skipped: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    column_major: bool = False
    coordinates: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Cells:
    """A table, among whose columns kronfw finds the features, labels and ids.

    Attributes
    ----------
    frame : DataFrame
        Its index holds the row numbers that messages quote. A categorical column is never taken
        for numbers, and keeps its order.
    header : list of str or None
        The names of the columns, if they have any.
    notes : sequence of str
    decimal : "." or ","
        The mark in cells that hold numbers as text.
    parts : sequence of (int, function)
        For a table that Dask's workers will read, of which ``frame`` is only the first rows: each
        part's number of rows, and a function from column numbers to a list of those columns.
    id : str or sequence of str, optional
        The column of ids, where the format says which that is; or the levels of an index.
    exact : bool
        Whether a program wrote it, so that every row is a sample. Otherwise blank rows and a last
        row of totals are dropped, and ids are trimmed.
    """

    frame: Any
    header: list[str] | None
    notes: Sequence[str] = ()
    decimal: str = "."
    parts: Sequence[tuple[int, Callable[[Sequence[int]], list[Any]]]] = ()
    id: str | Sequence[str] | None = None
    exact: bool = False


@dataclass(frozen=True)
class Points:
    """For a format that itself says which are the points, so that nothing is left to guess.

    Attributes
    ----------
    X : array or sparse array of shape (n_samples, n_features)
        Or a vector of texts, or of the paths of pictures.
    labels, ids : ndarray of shape (n_samples,), optional
        A label that is None or NaN is not scored.
    id_name : str
        The header of the ids in the output.
    image_shape : (int, int), optional
    notes : sequence of str
    columns : sequence of str, optional
        The names of the features.
    annotations : dict of str to ndarray of shape (n_samples,)
        What else is known of each sample. ``labels=`` and ``read.id=`` may name one.
    """

    X: Any
    labels: Any = None
    ids: Any = None
    id_name: str = "id"
    image_shape: tuple[int, int] | None = None
    notes: Sequence[str] = ()
    columns: Sequence[str] | None = None
    annotations: dict[str, Any] = field(default_factory=dict)
