"""All that a fit leaves besides its public attributes, and what is done with new rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import NeedsNewFitError
from kronfw._base.limits import check_array
from kronfw._base.rows import dense, map_rows, take_rows
from kronfw._fit.graph import Graph
from kronfw._fit.models import ClusterModel
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.ppca.estimate import widened
from kronfw._fit.ppca.mender import MOST_FLATS, Mender
from kronfw._fit.ppca.subspace import Subspace
from kronfw._fit.ppca.union import LazyUnion, Union
from kronfw._fit.preprocessing import Projection
from kronfw._framework.parts import Regularizer
from kronfw._model.levels import Levels
from kronfw._model.preprocessing import Numbers, Preprocessor
from kronfw._model.preprocessing.inputs import check_input, stated_names

_DOUBT = 0.04  # the share of a row's membership that all clusters get alike, at a confidence of 0
_LEAD = 1e-9  # in membership: a label stays first through rounding


@dataclass(frozen=True)
class Trace:
    """How the fit went. A saved model does not hold it.

    ``graph`` is the one that was cut. If its nodes are blocks, ``row_graph`` links the neighbours.
    """

    graph: Graph
    row_graph: Graph
    regularizer: Regularizer
    steps: list[str]
    known_rows: np.ndarray
    slips: np.ndarray
    warnings: list[str]
    seed: int


@dataclass(frozen=True)
class State:
    """What saving, the report and the command line know of a fitted estimator.

    A model from an earlier release may lack ``levels``, and lacks ``subspaces``.
    """

    preprocessor: Preprocessor
    projection: Projection
    clusters: ClusterModel
    detector: OutlierDetector | None
    levels: Levels | None
    subspaces: LazyUnion | None
    trace: Trace | None = None

    @property
    def union(self) -> Union:
        """The subspaces, in the preprocessor's numbers."""
        self.require_subspaces()
        assert self.subspaces is not None
        return self.subspaces.get()

    def require_subspaces(self) -> None:
        if self.subspaces is None:
            raise NeedsNewFitError(
                "This model was saved by an earlier kronfw, without its subspaces. It still "
                "predicts, but subspaces_, transform, predict_proba and reconstruct need a new fit."
            )

    def in_input_columns(self) -> list[Subspace]:
        """Return the subspaces, with zeros in the columns that the fit left out as too rare."""
        union, kept, width = self.union, self.preprocessor.kept, self.preprocessor.full_width
        check_array("subspaces_", (union.vectors.shape[0], width), 8)
        return [each if kept is None else widened(each, kept, width) for each in union]

    def numbers(self, X: Any, context: Context, missing: str = "auto") -> Numbers:
        """Return X as the pipeline would get it."""
        rows = self.preprocessor.select(check_input(X), stated_names(X))
        return self.preprocessor.transform(rows, context, missing, self._mender)

    def points(self, X: Any) -> np.ndarray:
        """Return the rows of X in the view that was chosen."""
        context = Context(X.shape[0])
        return self.projection.points(self.numbers(X, context).mended, context)

    def assign(self, numbers: Numbers, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's label, and the confidence in it."""
        points = self.projection.points(numbers.mended, context)
        labels, confidence = self.clusters.predict(points, context)
        outside = self._outside(numbers, context)
        return np.where(outside, -1, labels), np.where(outside, 0.0, confidence)

    def memberships(self, numbers: Numbers, context: Context) -> np.ndarray:
        self.require_subspaces()
        check_array(
            "predict_proba's result", (numbers.mended.shape[0], self.clusters.n_clusters), 8
        )
        points = self.projection.points(numbers.mended, context)
        labels, confidence = self.clusters.predict(points, context)
        found = map_rows(self._memberships, points, context, labels, confidence)
        return np.asarray(found) * ~self._outside(numbers, context)[:, None]

    def distances(self, numbers: Numbers, context: Context) -> Any:
        union = self.union
        check_array("transform's result", (numbers.mended.shape[0], len(union)), 8)
        return np.asarray(map_rows(union.distances, numbers.mended, context))

    def reconstruction(self, numbers: Numbers, labels: np.ndarray, context: Context) -> Any:
        """A mended entry came from a flat already. An imputed one gets a better value here."""
        union, kept, width = self.union, self.preprocessor.kept, self.preprocessor.full_width
        check_array("The reconstruction", (len(labels), width), 8)
        rows = numbers.mended if self.preprocessor.mender else numbers.given
        found = np.asarray(map_rows(union.projections, rows, context, labels))
        if len(outliers := np.flatnonzero(labels < 0)):
            found[outliers] = dense(take_rows(numbers.mended, outliers))
        if kept is None:
            return found
        wide = np.zeros((len(found), width))
        wide[:, kept] = found
        return wide

    def _memberships(self, points: Any, labels: np.ndarray, confidence: np.ndarray) -> np.ndarray:
        """On real data the model is sure of most rows, and then the confidence tells them apart.

        Where another cluster would come first, it shares that place with the label.
        """
        found, rows = self.clusters.memberships(points).astype(np.float64), np.arange(len(labels))
        doubts = _DOUBT * (1 - confidence[:, None])
        found = (1 - doubts) * found + doubts / found.shape[1]
        while (behind := rows[found.argmax(axis=1) != labels]).size:
            pair = labels[behind], found[behind].argmax(axis=1)
            shared = (found[behind, pair[0]] + found[behind, pair[1]]) / 2
            found[behind, pair[0]], found[behind, pair[1]] = shared + _LEAD, shared - _LEAD
        return found / found.sum(axis=1, keepdims=True)

    def _outside(self, numbers: Numbers, context: Context) -> np.ndarray:
        if self.detector is None:
            return numbers.blank
        return numbers.blank | self.detector.excludes(numbers.mended, context)

    def _mender(self) -> Mender | None:
        """Flats that were fitted to whole rows can mend new ones."""
        if self.subspaces is None or self.clusters.n_clusters > MOST_FLATS:
            return None
        return Mender(self.union) if self.union.are_flats.all() else None
