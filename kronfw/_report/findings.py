"""What the summary, the pictures and the page all describe."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups
from kronfw._data import Dataset
from kronfw._model.state import State
from kronfw._model.trace import Trace
from kronfw._report.layout import map_of
from kronfw._report.names import Name, names_of
from kronfw._report.scores import scores
from kronfw._report.traits import Trait, traits_of

_EXEMPLARS = 5  # of each cluster
_SAMPLE = 2_000  # rows of each cluster, among which they are chosen


@dataclass(frozen=True)
class Findings:
    """Labels for a data set. ``applied`` says that the model was fitted on other rows.

    ``original`` is the data before a Pipeline's earlier steps, which describes the clusters better.
    """

    dataset: Dataset
    model: Any
    labels: np.ndarray
    confidence: Any
    applied: bool = False
    original: Dataset | None = field(default=None, kw_only=True)

    @property
    def fitted(self) -> Any:
        """The model, if kronfw fitted it on these very rows."""
        return None if self.applied else self.model

    @property
    def state(self) -> State:
        """Of the model, which there must be."""
        return self.model._state

    @property
    def kind(self) -> str | None:
        """What the model takes the rows for."""
        return self.model and self.state.preprocessor.kind

    @property
    def trace(self) -> Trace | None:
        """A saved model has none."""
        return self.fitted and self.state.trace

    @property
    def graph(self) -> Any:
        return self.trace and self.trace.graph

    @cached_property
    def scores(self) -> dict[str, float]:
        """Against the true labels, on the rows whose classes the fit was not told."""
        y = self.dataset.y
        if y is None:
            return {}
        has_label = self.dataset.scored
        scored = np.ones(len(y), bool) if has_label is None else has_label.copy()
        if self.trace:
            scored[self.trace.known_rows] = False
        return scores(y[scored], self.labels[scored]) if scored.any() else {}

    @cached_property
    def map(self) -> tuple[np.ndarray, ...]:
        """Some rows, and their positions on a plane."""
        eigenvectors = None if self.graph is None else self.model._spectrum.vectors
        return map_of(self.state, self.dataset.X, self.labels, eigenvectors)

    @cached_property
    def texts(self) -> np.ndarray | None:
        """The rows, if they are texts."""
        if self.original is not None:
            return self.original.X if self.original.X.ndim == 1 else None
        if self.dataset.X is None or self.kind != "texts":
            return None
        return self.state.preprocessor.as_kind(self.state.preprocessor.select(self.dataset.X))

    @cached_property
    def traits(self) -> dict[int, list[Trait]]:
        return traits_of(self.original or self.dataset, self.texts, self.labels)

    @cached_property
    def names(self) -> dict[int, Name]:
        return names_of(self.traits, self.model)

    @cached_property
    def known_clusters(self) -> set[int]:
        """Those whose names begin with a class that the user gave."""
        classes = getattr(self.model, "cluster_classes_", ())
        return {cluster for cluster, known in enumerate(classes) if known is not None}

    @cached_property
    def samples(self) -> dict[int, np.ndarray]:
        """Random rows of each cluster, and of the outliers as cluster −1."""
        return dict(enumerate(sample_groups(self.labels + 1, _SAMPLE, Context(1)), start=-1))

    @cached_property
    def exemplars(self) -> dict[int, np.ndarray]:
        """The most typical rows of each cluster: the fit's choice, or else the most confident."""
        found = dict(enumerate(getattr(self.fitted, "exemplars_", ())))
        for cluster, rows in self.samples.items():
            if not len(found.get(cluster, ())):
                order = np.argsort(-np.asarray(self.confidence[rows]), kind="stable")
                found[cluster] = rows[order[:_EXEMPLARS]]
        return found


class WithoutRows(Findings):
    """What may be shown to those who may see no row: no values, ids, classes or clusters' names."""

    @classmethod
    def of(cls, found: Findings) -> WithoutRows:
        no_rows = Dataset(found.dataset.name, None)
        return cls(no_rows, found.model, found.labels, None, found.applied)

    @cached_property
    def names(self) -> dict[int, Name]:
        return {}
