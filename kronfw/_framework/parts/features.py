"""The step from a user's rows to the points that the solver sees."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from kronfw._base.context import Context


class Features(ABC):
    """Maps the user's rows to points.

    Keep what `fit` learns in attributes whose names end in an underscore. A model saves if they
    hold only arrays, numbers and text, or lists, tuples and dicts of those.

    Attributes
    ----------
    takes : "numbers", "texts", "pictures", "table" or "kernel"
        What the rows are. Features of anything but numbers run once, before the views, on all the
        rows: an array of strings, an array of paths, a DataFrame, or a square matrix. They may
        return sparse rows, or missing values, and ``features=auto`` follows them. A table's columns
        keep their weights.
    sample_size : int or None
        If set, `fit` sees at most this many rows, drawn at random. Of data that Dask holds, it
        sees a sample in any case.
    keeps_flats : bool
        Whether rows that lie on a flat still do afterwards, as after scaling. Flats that cross are
        then sought among the input's own columns, where they can repair damaged entries.
    sample_shape_ : (int, int) or None
        Set it in `fit` if each point is a flattened matrix.
    summary_ : str
        Set it in `fit` to tell the user, in a few words, what is done to the rows.

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> class Centred(kronfw.Features):
    ...     def fit(self, X, context):
    ...         self.mean_ = X.mean(axis=0)
    ...     def transform(self, X):
    ...         return X - self.mean_
    >>> features = Centred()
    >>> features.fit(np.eye(2), kronfw.Context(2))
    >>> features.transform(np.ones((1, 2)))
    array([[0.5, 0.5]])
    """

    takes: str = "numbers"
    sample_size: int | None = None
    keeps_flats: bool = False
    sample_shape_: tuple[int, int] | None = None
    summary_: str = ""

    def fit(self, X: Any, context: Context) -> None:  # noqa: B027
        """Learn from X, an array or a CSR array. ``context.sample_shape`` is ``image_shape``."""

    @abstractmethod
    def transform(self, X: Any) -> Any:
        """Return a row for each row of X. It gets chunks, so it must treat each row alone."""

    def variant(self, name: str, context: Context) -> Features | None:
        """Return other features, not yet fitted, for one kind of view; None to serve it with these.

        The kinds are ``"directions"``, ``"positions"`` and ``"pixels"``. The last is tried only if
        it is offered here. To be saved, a variant's class must be installed under a name too.
        """
        return None


@dataclass
class Transformer(Features):
    """A scikit-learn transformer, as `Features`."""

    transformer: Any

    def fit(self, X: Any, context: Context) -> None:
        self.transformer = clone(self.transformer, safe=False).fit(X)

    def transform(self, X: Any) -> Any:
        return self.transformer.transform(X)


def is_transformer(candidate: Any) -> bool:
    """Whether this class or instance transforms in scikit-learn's way."""
    cls = candidate if isinstance(candidate, type) else type(candidate)
    return hasattr(cls, "fit") and hasattr(cls, "transform") and not issubclass(cls, Features)


def unwrapped(part: Any) -> Any:
    """Return the object that a plugin or the user made."""
    return part.transformer if isinstance(part, Transformer) else part
