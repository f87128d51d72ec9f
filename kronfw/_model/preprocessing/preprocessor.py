"""The preprocessing before the pipeline, which `predict` must repeat."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kronfw._base.chunked import is_chunked
from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.frames import is_frame
from kronfw._base.rows import map_rows, sample_rows
from kronfw._framework.contracts import encoded
from kronfw._framework.parts import Method
from kronfw._framework.parts.features import Features, Transformer
from kronfw._framework.registry import registry
from kronfw._model.preprocessing import frame_columns, inputs
from kronfw._model.preprocessing.missing import Imputer, count_missing, missing_values

_MAX_SPARSE_WIDTH = 2**16  # each principal axis has a weight per column
_KEPT_COLUMNS = 20_000  # of a wider array, those that are filled most often
_IMPUTER_VALUES = 10**6  # bounds the imputer's training sample
_IMPUTER_ROWS = (200, 3_000)  # the least and the most in that sample, whatever the width


class Numbers(NamedTuple):
    """Rows as numbers, of which ``n_missing`` are NaN. ``notes`` are warnings.

    ``blank`` marks the rows that had no value at all.
    """

    given: Any
    n_missing: int
    blank: np.ndarray
    notes: list[str]


@dataclass
class Preprocessor:
    """Selects columns, and encodes them as numbers. A step that is not needed is None.

    Attributes
    ----------
    owner : str
        What an error calls the estimator.
    kind : "numbers", "texts", "pictures" or "table"
    width, n_numbers : int
        The number of columns as given, and as the pipeline gets them.
    names : list of str
        Of the columns as given.
    columns : list of int
        The positions of the DataFrame's columns that are used.
    encoder : Features
        Turns texts, pictures, a mixed table or a kernel into numbers.
    kept : ndarray
        The columns that are kept of a very wide sparse array.
    n_encoded : int
        The width of that array.
    """

    owner: str = "the model"
    kind: str = "numbers"
    width: int = 1
    n_numbers: int = 1
    names: list[str] | None = None
    columns: list[int] | None = None
    encoder: Features | None = None
    kept: np.ndarray | None = None
    imputer: Imputer | None = None
    n_encoded: int | None = None
    _sample: np.ndarray | None = None
    _are_pixels: bool = False

    @property
    def full_width(self) -> int:
        """The number of columns once they are encoded, and before only some are ``kept``."""
        return self.n_encoded or self.n_numbers

    def fit(
        self, rows: Any, method: Method, context: Context, missing: str
    ) -> tuple[Numbers, Method, Context]:
        """Return the numbers, and the method and context with which the fit goes on."""
        self.kind = "texts" if rows.ndim == 1 else "numbers"
        self.width = 1 if rows.ndim == 1 else rows.shape[1]
        notes: list[str] = []
        if is_frame(rows):
            rows = frame_columns.with_codes_as_categories(rows)
            self.kind, self.columns, notes = frame_columns.usable_columns(rows)
        self.encoder, features = self._choose_features(method.features, context)
        rows = self._selected(rows)
        X = self._encode(rows, context)

        if sparse.issparse(X) and X.shape[1] > _MAX_SPARSE_WIDTH and not context.sample_shape:
            self.kept = _most_filled_columns(X)
            self.n_encoded = X.shape[1]
        n_missing = count_missing(X, missing == "auto")
        if not sparse.issparse(X):
            self._keep_imputer_sample(X, n_missing, context)
        numbers = self._numbers(rows, X, n_missing)
        if numbers.blank.all():
            raise InputError("Every value in the data is missing.")
        self.n_numbers = numbers.given.shape[1]
        return (
            numbers._replace(notes=notes + numbers.notes),
            replace(method, features=features),
            replace(context, one_scale=self.kind == "table"),
        )

    def transform(self, rows: Any, missing: str) -> Numbers:
        """Take rows whose used columns have been chosen, by `select`."""
        X = self._encode(rows, None)
        if self.encoder is None and self.kept is None and X.shape[1] != self.n_numbers:
            raise InputError(
                f"The model was fitted on {self.n_numbers} values a row, and X has {X.shape[1]}."
            )
        return self._numbers(rows, X, count_missing(X, missing == "auto"))

    def imputed(self, numbers: Numbers, context: Context) -> Any:
        if not numbers.n_missing:
            return numbers.given
        imputer = self.fit_imputer()
        if imputer is None:
            raise InputError(
                f"{missing_values(numbers.n_missing)}, and this model cannot impute them. "
                "Fit it again on dense data."
            )
        return map_rows(imputer, numbers.given, context)

    def column_kinds(self) -> dict[str, str | None]:
        """Return the names of the columns in use, each with what it holds.

        That is "numbers", "categories" or "texts"; or None, if a table's encoder does not say.
        """
        if self.names is None:
            return {}
        used = [self.names[j] for j in self.columns or range(len(self.names))]
        if self.kind != "table":
            return dict.fromkeys(used, "numbers" if self.kind == "numbers" else "texts")
        flags = getattr(self.encoder, "is_categorical_", None)
        if flags is None:
            return dict.fromkeys(used)
        kinds = ("categories" if flag else "numbers" for flag in flags)
        return dict(zip(used, kinds, strict=True))

    def select(self, rows: Any, names: Any = None) -> Any:
        """Pick the columns of new rows: by name if both sides have names, else by position.

        ``names`` are those of a matrix's columns. A DataFrame has its own.
        """
        names = names or inputs.stated_names(rows)
        wanted = list(self.column_kinds())
        if wanted and names and is_frame(rows):
            return frame_columns.select_columns(rows, wanted)
        if wanted and names:
            places = inputs.places_of(wanted, names)
            if places != list(range(rows.shape[1])):
                rows = rows[:, places]
            return inputs.as_frame(rows, wanted) if self.kind == "table" else rows
        return self._select_by_position(rows)

    def _select_by_position(self, rows: Any) -> Any:
        if self.kind in ("texts", "pictures") and rows.shape[1:] in ((), (1,)):
            return rows
        if self.kind == "numbers" and is_frame(rows):
            vectors = frame_columns.vector_columns(rows)
            if vectors:
                return rows.iloc[:, vectors]
        only_the_used = self.kind == "numbers" and self.columns and self.n_numbers != self.width
        if only_the_used and rows.shape[1:] == (self.n_numbers,):
            return rows
        if rows.ndim == 1 or rows.shape[1] != self.width:
            found = "holds texts" if rows.ndim == 1 else f"has {rows.shape[1]} features"
            fitted = self.kind if self.width == 1 and self.encoder else f"{self.width} features"
            raise InputError(f"X {found}, but {self.owner} is expecting {fitted} as input.")
        return self._selected(rows)

    def fit_imputer(self) -> Imputer | None:
        """Fit lazily, at the first missing value or on saving, since most data has none."""
        if self._sample is not None:
            self.imputer = Imputer.of(self._sample, self._are_pixels)
            self._sample = None
        return self.imputer

    def _keep_imputer_sample(self, X: Any, n_missing: int, context: Context) -> None:
        size = int(np.clip(_IMPUTER_VALUES // X.shape[1], *_IMPUTER_ROWS))
        if is_chunked(X) and not n_missing:
            X = X.blocks[0]  # saves a pass over the data
        self._sample = np.array(sample_rows(X, size, context))
        self._are_pixels = context.sample_shape is not None

    def _choose_features(
        self, chosen: Features, context: Context
    ) -> tuple[Features | None, Features]:
        """Return the encoder, and the features that the pipeline applies to its numbers."""
        if self.kind == "texts" and chosen.takes == "pictures":
            self.kind = "pictures"
        if self.kind == "numbers" and chosen.takes == "table" and self.columns:
            self.kind = "table"
        if self.kind == "numbers" and chosen.takes == "kernel":
            return chosen, registry().create("features", "auto")
        if chosen.takes not in ("numbers", self.kind):
            name = registry().label("features", chosen)
            raise InputError(f"The {name} take {chosen.takes}, and the data holds {self.kind}.")
        if self.kind == "numbers":
            return None, chosen
        auto = registry().create("features", "auto")
        if chosen.takes == self.kind or isinstance(chosen, Transformer):
            return chosen, auto
        return auto.variant(self.kind, context), chosen

    def _selected(self, rows: Any) -> Any:
        if self.columns is None or len(self.columns) == self.width:
            return rows
        return rows.iloc[:, self.columns] if is_frame(rows) else rows[:, self.columns]

    def _encode(self, rows: Any, fitting: Context | None) -> Any:
        if self.encoder is not None:
            rows = encoded(self.encoder, self.as_kind(rows), fitting)
        return rows if is_chunked(rows) else inputs.as_matrix(rows)

    def as_kind(self, rows: Any) -> Any:
        """Return the chosen columns in the form that the encoder takes."""
        if self.kind == "numbers":
            if is_chunked(rows):
                raise InputError("A kernel must be in memory, and this one is in chunks.")
            return inputs.as_matrix(rows)
        if self.kind != "table":
            return inputs.as_strings(np.ravel(rows))
        if not is_frame(rows):
            raise InputError("The model was fitted on a table with categories. Give a DataFrame.")
        return rows

    def _numbers(self, rows: Any, X: Any, n_missing: int) -> Numbers:
        if self.kept is not None:
            X = _take_columns(sparse.csr_array(X), self.kept)
        blank = self._blank(rows, X, n_missing)
        notes = []
        if n_missing and sparse.issparse(X):
            notes.append(f"{missing_values(n_missing)}, taken as zeros.")
            X = sparse.csr_array((np.nan_to_num(X.data), X.indices, X.indptr), X.shape)
            n_missing = 0
        if blank.any():
            notes.append(f"Rows with no value at all get the label -1: there are {blank.sum():,}.")
        return Numbers(X, n_missing, blank, notes)

    def _blank(self, rows: Any, X: Any, n_missing: int) -> np.ndarray:
        if self.kind == "table":
            return rows.isna().all(axis=1).to_numpy()
        if n_missing < X.shape[1] or sparse.issparse(X):
            return np.zeros(X.shape[0], bool)
        return np.asarray(np.isnan(X).all(axis=1))


def _most_filled_columns(X: sparse.csr_array) -> np.ndarray:
    columns, counts = np.unique(X.indices, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return np.union1d(columns[order[:_KEPT_COLUMNS]], [0])  # with column 0, it is never empty


def _take_columns(X: sparse.csr_array, kept: np.ndarray) -> sparse.csr_array:
    """Return ``X[:, kept]``, without the array of X's full width that SciPy would allocate."""
    places = np.searchsorted(kept, X.indices).clip(max=len(kept) - 1)
    stays = kept[places] == X.indices
    starts = np.concatenate([[0], np.cumsum(stays)])[X.indptr]
    return sparse.csr_array((X.data[stays], places[stays], starts), (X.shape[0], len(kept)))
