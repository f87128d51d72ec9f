"""What came of one trial, and its metrics."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._data import write_labels
from kronfw._data.output import is_folder, write_parts
from kronfw._model.known_labels import class_column, has_classes
from kronfw._report.coefficients import measures
from kronfw._report.findings import Findings


@dataclass(frozen=True)
class Outcome(Findings):
    """A peer leaves no model."""

    metrics: dict[str, float] = field(default_factory=dict)
    levels: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def results(self) -> dict[str, np.ndarray]:
        """The columns of the output."""
        columns = {
            "cluster": self.labels,
            "confidence": np.asarray(self.confidence, float).round(4),
        }
        names = getattr(self.fitted, "cluster_names_", None)
        if names:
            columns["cluster_name"] = np.array([*names, ""], object)[self.labels]
        columns |= {f"cluster_{n}": level for n, level in self.levels.items()}
        if has_classes(self.model):
            columns["class"] = class_column(self.model, self.labels)
        return columns

    def write(self, path: str | Path) -> None:
        if is_folder(path):
            write_parts(str(path), self.dataset, self.results)
        else:
            write_labels(path, self.dataset, self.results)


def metrics_of(findings: Findings) -> dict[str, float]:
    metrics = dict(findings.scores)
    if findings.trace and len(findings.trace.known_rows):
        metrics["known_labels"] = len(findings.trace.known_rows)
    if findings.fitted is not None:
        metrics |= _fit_metrics(findings.fitted)
    if findings.graph is not None:
        truth = findings.dataset.y if findings.dataset.scored is None else None
        try:
            metrics |= _solver_metrics(findings.fitted, findings.graph.solution.C.shape[0])
            metrics |= measures(findings.graph, truth)
        except Exception as error:  # a finished fit must not be lost for a measure
            warnings.warn(f"C could not be measured: {error!r}", stacklevel=2)
    return metrics


def _fit_metrics(fitted: Any) -> dict[str, float]:
    metrics = {f"seconds_{stage}": value for stage, value in fitted.timings_.items()}
    metrics |= _seconds_by_purpose(fitted.timings_)
    metrics["clusters"] = fitted.n_clusters_
    metrics["lam"] = float(fitted.lam_)
    if getattr(fitted, "n_iter_", 0):
        metrics["n_iter"] = fitted.n_iter_
    stability = getattr(fitted, "stability_", np.nan)
    if not np.isnan(stability):
        metrics["stability"] = stability
    return metrics


def _solver_metrics(fitted: Any, n_points: int) -> dict[str, float]:
    metrics = {
        "objective_per_point": fitted.objective_[-1] / n_points,
        "optimality": fitted.optimality_,
    }
    if fitted.n_iter_:
        metrics["converged"] = float(fitted.converged_)
    return {name: value for name, value in metrics.items() if np.isfinite(value)}


def _seconds_by_purpose(timings: dict[str, float]) -> dict[str, float]:
    """The method's own are those that one run of it takes, once its view and λ are chosen."""
    selection = timings.get("count", 0.0) + timings.get("choose", 0.0)
    diagnosis = timings.get("evidence", 0.0)
    own = sum(timings.values()) - selection - diagnosis
    return {"method_seconds": own, "selection_seconds": selection, "diagnosis_seconds": diagnosis}
