"""All that a fit leaves besides its public attributes, and what is done with new rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kronfw._base.context import Context, together
from kronfw._base.errors import NeedsNewFitError
from kronfw._base.limits import check_array
from kronfw._base.rows import dense, map_rows, take_rows
from kronfw._base.threads import library_threads
from kronfw._fit.diagnosis import Result
from kronfw._fit.mixtures.em import ClusterModel
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.subspace import Subspace, widened
from kronfw._fit.mixtures.union import UnionOfSubspaces
from kronfw._fit.outliers import OutlierDetector
from kronfw._fit.preprocessing import Projection
from kronfw._model.levels import Levels
from kronfw._model.preprocessing import Numbers, Preprocessor
from kronfw._model.preprocessing.inputs import check_input, stated_names
from kronfw._model.preprocessing.missing import missing_values
from kronfw._model.trace import Trace

_DOUBT = 0.04  # the share of a row's membership that all clusters get alike, at a confidence of 0
_LEAD = 1e-9  # in membership: a label stays first through rounding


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
    subspaces: UnionOfSubspaces | None
    flats_fill: bool
    trace: Trace | None = None

    @classmethod
    def of(
        cls, result: Result, preprocessor: Preprocessor, trace: Trace, context: Context
    ) -> State:
        return cls(
            preprocessor=preprocessor,
            projection=result.best.projection,
            clusters=result.model,
            detector=result.detector and result.detector.pooled(context),
            levels=Levels(result.graph, result.labels, result.likeness, context.seed),
            subspaces=result.subspaces,
            flats_fill=result.best.projection.reads_input,
            trace=trace,
        )

    @property
    def union(self) -> UnionOfSubspaces:
        """The subspaces, in the preprocessor's numbers."""
        self.require_subspaces()
        assert self.subspaces is not None
        return self.subspaces

    def finish(self, context: Context) -> None:
        """Compute all that the fit put off until its first use, side by side."""
        with library_threads(1):
            together(
                context,
                lambda: self.levels and self.levels.tree,
                self.preprocessor.fit_imputer,
                lambda: self.trace and self.trace.assessment,
                lambda: self.subspaces and self.subspaces.flats,
            )

    def require_subspaces(self) -> None:
        if self.subspaces is None:
            raise NeedsNewFitError(
                "This model was saved by an earlier kronfw, without its subspaces. It still "
                "predicts, but subspaces_, transform, predict_proba and reconstruct need a new fit."
            )

    def in_input_columns(self) -> list[Subspace]:
        """Return the subspaces, with zeros in the columns that the fit left out as too rare."""
        union = self.union
        kept = self.preprocessor.kept
        width = self.preprocessor.full_width
        check_array("subspaces_", (len(union.flats) + len(union.flats.axes), width), 8)
        return [each if kept is None else widened(each, kept, width) for each in union.subspaces]

    def numbers(self, X: Any, missing: str = "auto") -> Numbers:
        """Return X as the pipeline would get it."""
        rows = self.preprocessor.select(check_input(X), stated_names(X))
        return self.preprocessor.transform(rows, missing)

    def damage_notes(self, numbers: Numbers) -> list[str]:
        notes = []
        if numbers.n_missing:
            source = "the nearest flat" if self.flats_fill else "the rest of each row"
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
        if numbers.n_missing and self.flats_fill:
            flats = replace(self.union.flats, error_share=0.0)  # to fill holes, and repair nothing
            return map_rows(flats.repaired, numbers.given, context)
        return self.preprocessor.imputed(numbers, context)

    def points(self, X: Any) -> np.ndarray:
        """Return the rows of X in the view that was chosen."""
        context = Context(X.shape[0])
        numbers = self.numbers(X)
        if self.repairs_errors and self.projection.reads_input:
            rows = map_rows(self.union.flats.repaired, numbers.given, context)
        else:
            rows = self.filled(numbers, context)
        return self.projection.points(rows, context)

    def assign(self, numbers: Numbers, context: Context) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's label, and the confidence in it."""
        found = np.asarray(map_rows(self.clusters.assign, self._read(numbers, context), context))
        outside = self._outside(numbers, context)
        labels = np.where(outside, -1, found[:, 0].astype(np.int64))
        confidence = found[:, 1] * ~outside
        return labels, confidence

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
        union = self.union
        width = self.preprocessor.full_width
        check_array("The reconstruction", (len(labels), width), 8)
        found = np.asarray(map_rows(union.projections, numbers.given, context, labels))
        outliers = np.flatnonzero(labels < 0)
        if len(outliers):
            outside = numbers._replace(given=take_rows(numbers.given, outliers))
            found[outliers] = dense(self.filled(outside, context))
        if self.preprocessor.kept is None:
            return found
        wide = np.zeros((len(found), width))
        wide[:, self.preprocessor.kept] = found
        return wide

    def _read(self, numbers: Numbers, context: Context) -> Any:
        """Return the rows as the model of the clusters reads them."""
        projection = self.projection
        if projection.reads_input:
            return numbers.given
        if projection.flats_in:
            projection = replace(projection, lift=None)
        return projection.points(self.filled(numbers, context), context)

    def _memberships(self, points: Any) -> np.ndarray:
        """On real data the model is sure of most rows, and then the confidence tells them apart."""
        shares = self.clusters.memberships(points).astype(np.float64)
        labels, confidence = self.clusters.assign(points).T
        doubts = _DOUBT * (1 - confidence[:, None])
        shares = (1 - doubts) * shares + doubts / shares.shape[1]
        _put_labels_first(shares, labels.astype(np.int64))
        return shares / shares.sum(axis=1, keepdims=True)

    def _outside(self, numbers: Numbers, context: Context) -> np.ndarray:
        if self.detector is None:
            return numbers.blank
        rows = numbers.given if self.detector.flats else self.filled(numbers, context)
        return numbers.blank | self.detector.excludes(rows, context)


def _put_labels_first(shares: np.ndarray, labels: np.ndarray) -> None:
    """Where another cluster has a row's largest share, let it tie with the label, in place."""
    while True:
        leaders = shares.argmax(axis=1)
        rows = np.flatnonzero(leaders != labels)
        if not len(rows):
            return
        mean = (shares[rows, labels[rows]] + shares[rows, leaders[rows]]) / 2
        shares[rows, labels[rows]] = mean + _LEAD
        shares[rows, leaders[rows]] = mean - _LEAD
