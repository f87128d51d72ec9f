"""All that a fit leaves besides its public attributes, and what is done with new rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import NeedsNewFitError
from kronfw._base.limits import check_array
from kronfw._base.rows import dense, map_rows, take_rows
from kronfw._base.threads import library_threads
from kronfw._fit.assessment import Assessment, Problem, assess
from kronfw._fit.graph import Graph
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.subspace import Subspace, widened
from kronfw._fit.mixtures.union import Union
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.preprocessing import Projection
from kronfw._model.levels import Levels
from kronfw._model.preprocessing import Numbers, Preprocessor
from kronfw._model.preprocessing.inputs import check_input, stated_names
from kronfw._model.preprocessing.missing import missing_values

_DOUBT = 0.04  # the share of a row's membership that all clusters get alike, at a confidence of 0
_LEAD = 1e-9  # in membership: a label stays first through rounding


@dataclass
class Trace:
    """How the fit went. A saved model does not hold it.

    ``graph`` is the one that was cut. If its nodes are blocks, ``row_graph`` links the neighbours.
    ``problem`` holds the points, so it is dropped once C is assessed.
    """

    graph: Graph
    row_graph: Graph
    problem: Problem | None
    steps: list[str]
    known_rows: np.ndarray
    slips: np.ndarray
    warnings: list[str]
    seed: int

    @cached_property
    def assessment(self) -> Assessment:
        assert self.problem is not None
        with library_threads(self.problem.context.n_jobs):
            found, self.problem = assess(self.problem), None
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {"assessment": self.assessment} | vars(self)


@dataclass(frozen=True)
class State:
    """What saving, the report and the command line know of a fitted estimator.

    A model from an earlier release may lack ``levels``, and lacks ``subspaces``.
    Where ``flats_fill``, those fill the holes in new rows, and not the imputer.
    """

    preprocessor: Preprocessor
    projection: Projection
    clusters: ClusterModel
    detector: OutlierDetector | None
    levels: Levels | None
    subspaces: Union | None
    flats_fill: bool
    trace: Trace | None = None

    @property
    def union(self) -> Union:
        """The subspaces, in the preprocessor's numbers."""
        self.require_subspaces()
        assert self.subspaces is not None
        return self.subspaces

    def require_subspaces(self) -> None:
        if self.subspaces is None:
            raise NeedsNewFitError(
                "This model was saved by an earlier kronfw, without its subspaces. It still "
                "predicts, but subspaces_, transform, predict_proba and reconstruct need a new fit."
            )

    def in_input_columns(self) -> list[Subspace]:
        """Return the subspaces, with zeros in the columns that the fit left out as too rare."""
        union, kept, width = self.union, self.preprocessor.kept, self.preprocessor.full_width
        check_array("subspaces_", (len(union.flats) + len(union.flats.axes), width), 8)
        return [each if kept is None else widened(each, kept, width) for each in union.subspaces]

    def numbers(self, X: Any, missing: str = "auto") -> Numbers:
        """Return X as the pipeline would get it."""
        rows = self.preprocessor.select(check_input(X), stated_names(X))
        return self.preprocessor.transform(rows, missing)

    def damage_notes(self, numbers: Numbers) -> list[str]:
        notes = []
        if numbers.n_missing:
            source = "the nearest flat" if self._filling_flats() else "the rest of each row"
            found = missing_values(numbers.n_missing)
            notes.append(f"{found}, imputed from {source}. Set missing=error to refuse such data.")
        if self.repairs_errors:
            notes.append(
                "The clusters are flats with gross errors in single entries, which were repaired. "
                "Set refine=false to take the values as they are."
            )
        return notes

    @property
    def repairs_errors(self) -> bool:
        return isinstance(self.clusters, Flats) and self.clusters.error_share > 0

    def filled(self, numbers: Numbers, context: Context) -> Any:
        """Return the numbers with a value for each missing one."""
        if numbers.n_missing and (flats := self._filling_flats()):
            return map_rows(replace(flats, error_share=0.0).repaired, numbers.given, context)
        return self.preprocessor.imputed(numbers, context)

    def points(self, X: Any) -> np.ndarray:
        """Return the rows of X in the view that was chosen."""
        context, numbers = Context(X.shape[0]), self.numbers(X)
        if self.repairs_errors and self.projection.reads_input:
            rows = map_rows(self.union.flats.repaired, numbers.given, context)
        else:
            rows = self.filled(numbers, context)
        return self.projection.points(rows, context)

    def assign(self, numbers: Numbers, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's label, and the confidence in it."""
        found = np.asarray(map_rows(self.clusters.assign, self._read(numbers, context), context))
        outside = self._outside(numbers, context)
        return np.where(outside, -1, found[:, 0].astype(np.int64)), found[:, 1] * ~outside

    def memberships(self, numbers: Numbers, context: Context) -> np.ndarray:
        self.require_subspaces()
        check_array("predict_proba's result", (len(numbers.blank), len(self.clusters)), 8)
        found = map_rows(self._memberships, self._read(numbers, context), context)
        return np.asarray(found) * ~self._outside(numbers, context)[:, None]

    def distances(self, numbers: Numbers, context: Context) -> Any:
        union = self.union
        check_array("transform's result", (len(numbers.blank), len(self.clusters)), 8)
        return np.asarray(map_rows(union.distances, self.filled(numbers, context), context))

    def reconstruction(self, numbers: Numbers, labels: np.ndarray, context: Context) -> Any:
        union, kept, width = self.union, self.preprocessor.kept, self.preprocessor.full_width
        check_array("The reconstruction", (len(labels), width), 8)
        found = np.asarray(map_rows(union.projections, numbers.given, context, labels))
        if len(outliers := np.flatnonzero(labels < 0)):
            outside = numbers._replace(given=take_rows(numbers.given, outliers))
            found[outliers] = dense(self.filled(outside, context))
        if kept is None:
            return found
        wide = np.zeros((len(found), width))
        wide[:, kept] = found
        return wide

    def _read(self, numbers: Numbers, context: Context) -> Any:
        """Return the rows as the model of the clusters reads them."""
        if self.projection.reads_input:
            return numbers.given
        projection = (
            replace(self.projection, lift=None) if self.projection.flats_in else self.projection
        )
        return projection.points(self.filled(numbers, context), context)

    def _memberships(self, points: Any) -> np.ndarray:
        """On real data the model is sure of most rows, and then the confidence tells them apart.

        Where another cluster would come first, it shares that place with the label.
        """
        found, rows = (
            self.clusters.memberships(points).astype(np.float64),
            np.arange(points.shape[0]),
        )
        labels, confidence = self.clusters.assign(points).T
        labels = labels.astype(np.int64)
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
        rows = numbers.given if self.detector.flats else self.filled(numbers, context)
        return numbers.blank | self.detector.excludes(rows, context)

    def _filling_flats(self) -> Flats | None:
        return self.union.flats if self.flats_fill else None
