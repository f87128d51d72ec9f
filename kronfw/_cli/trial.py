"""One fit: read the data, cluster it, and measure the result."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._base.frames import is_frame
from kronfw._base.limits import MAX_COLUMNS, check_array, check_limit
from kronfw._cli.composition import Config
from kronfw._cli.console import progress
from kronfw._cli.known import fit_with_known, with_known
from kronfw._data import NAMED_SETS, Dataset, ReadOptions, read_file, write_labels
from kronfw._data.options import parse_image_shape
from kronfw._data.output import escaped, is_folder, write_array, write_parts
from kronfw._framework.registry import registry
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.known_labels import class_column, has_classes
from kronfw._model.preprocessing.inputs import places_of
from kronfw._report.coefficients import measures
from kronfw._report.findings import Findings
from kronfw._runs.memory import PeakMemory

Clusterer = Callable[[Config, Dataset], tuple[Any, np.ndarray, np.ndarray | None]]
"""Returns the estimator (if any), the labels, and their confidence (if any)."""


@dataclass(frozen=True)
class Outcome(Findings):
    """What came of one trial. A peer leaves no model."""

    metrics: dict[str, float] = field(default_factory=dict)
    levels: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def results(self) -> dict[str, np.ndarray]:
        """The columns of the output."""
        columns = {
            "cluster": self.labels,
            "confidence": np.asarray(self.confidence, float).round(4),
        }
        if names := getattr(self.fitted, "cluster_names_", None):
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

    def write_reconstruction(self, path: str | Path) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ClusteringWarning)  # the labels came with the same
            with self.model._new_rows(self.dataset.X) as (numbers, context):
                rows = self.state.reconstruction(numbers, self.labels, context)
        dataset, preprocessor = self.dataset, self.state.preprocessor
        if str(path).lower().endswith(".npy"):
            write_array(path, rows[:, _as_in_the_file(dataset, self._names_of(rows.shape[1]))])
            return
        columns = list(rows.T)
        if decode := getattr(preprocessor.encoder, "decode", None):
            columns = decode(rows, preprocessor.select(dataset.X, dataset.columns))
        names = self._names_of(len(columns))
        order = _as_in_the_file(dataset, names)
        write_labels(path, dataset, {escaped(names[j]): columns[j] for j in order})

    def _names_of(self, width: int) -> list[str]:
        """Name a reconstruction's columns as the input does, if they are the input's."""
        preprocessor = self.state.preprocessor
        names = list(preprocessor.column_kinds() or self.dataset.columns or [])
        is_encoded = preprocessor.encoder is not None and preprocessor.kind != "table"
        if is_encoded or not len(names) == len(set(names)) == width:
            return [f"column_{j}" for j in range(1, width + 1)]
        return names


def _as_in_the_file(dataset: Dataset, names: list[str]) -> list[int]:
    """Return the order in which the input has these columns. A saved model has its own."""
    places = {name: j for j, name in enumerate(dataset.columns_as_read or dataset.columns or [])}
    return sorted(range(len(names)), key=lambda j: places.get(names[j], len(places)))


def check_reconstruction(config: Config, dataset: Dataset, model: Any) -> None:
    """Refuse before the fit what could not be written after it."""
    if model is not None:
        model._state.require_subspaces()
    if dataset.X.ndim == 2:
        check_array("reconstruction=", dataset.X.shape, 8)
        if not config["reconstruction"].lower().endswith(".npy"):
            check_limit("reconstruction= as CSV", dataset.X.shape[1], MAX_COLUMNS, "columns")


def load_data(config: Config, model: Any = None, redrawn: bool = False) -> Dataset:
    """Read the user's file, or draw the named set with the config's seed.

    A saved ``model`` says which columns to take, and how. For ``redrawn``, see `with_known`.
    """
    load = partial(_load, config, model)
    dataset = load(None) if config["known"] is None else with_known(config, load, redrawn)
    return dataset if model is None else _lined_up(model, config, dataset)


def _load(config: Config, model: Any, known: str | int | None) -> Dataset:
    if config["input"]:
        features = registry().find("features", config["features"]["name"]).value
        preprocessor = model and model._state.preprocessor
        takes = preprocessor.kind if model else getattr(features, "takes", "numbers")
        return read_file(
            config["input"],
            labels=config["labels"],
            image_shape=config["image_shape"],
            options=ReadOptions(**config["read"]),
            chunked=bool(config["scheduler"] or config["chunk_size"]),
            takes="numbers" if takes == "kernel" else takes,
            missing=config["missing"],
            known=known,
            fitted=preprocessor and preprocessor.column_kinds(),
        )
    options = dict(config["data"])
    dataset = NAMED_SETS[options.pop("name")](config["seed"], **options)
    return replace(
        dataset, image_shape=parse_image_shape(config["image_shape"]) or dataset.image_shape
    )


def cluster_count(config: Config, dataset: Dataset) -> Any:
    if config["n_clusters"] is not None:
        return config["n_clusters"]
    return dataset.n_classes or "auto"


def fit(config: Config, dataset: Dataset) -> tuple[Any, np.ndarray, np.ndarray]:
    model = SubspaceClustering()
    settings = {key: config[key] for key in model.get_params() if key in config}
    settings.update(random_state=config["seed"], image_shape=dataset.image_shape)
    settings["n_clusters"] = cluster_count(config, dataset)
    fit_with_known(model.set_params(**settings), dataset)
    if dataset.columns and len(set(dataset.columns)) == len(dataset.columns):
        model._name_columns(dataset.columns)
    return model, model.labels_, model.confidence_


def _lined_up(model: Any, config: Config, dataset: Dataset) -> Dataset:
    """Put the columns in the order that a saved model takes them."""
    preprocessor = model._state.preprocessor
    X, used = dataset.X, list(preprocessor.column_kinds())
    if used and dataset.columns and X.ndim == 2 and not is_frame(X):
        columns = [dataset.columns[j] for j in places_of(used, dataset.columns)]
        X = preprocessor.select(X, dataset.columns)
        return replace(dataset, X=X, columns=columns, columns_as_read=dataset.columns)
    if X.ndim == 2 and not is_frame(X) and X.shape[1] != model.n_features_in_:
        raise InputError(
            f"The model in {config['load_model']} takes {model.n_features_in_:,} features, "
            f"and the data has {X.shape[1]:,}."
        )
    return dataset


def apply(model: Any, config: Config, dataset: Dataset) -> tuple[Any, np.ndarray, np.ndarray]:
    model.set_params(n_jobs=config["n_jobs"], missing=config["missing"])
    with model._new_rows(dataset.X) as (numbers, context):
        return model, *model._state.assign(numbers, context)


def run_trial(config: Config, dataset: Dataset, title: str, clusterer: Clusterer) -> Outcome:
    with progress(title), PeakMemory() as peak:
        start = time.perf_counter()
        model, labels, confidence = clusterer(config, dataset)
        seconds = time.perf_counter() - start
    outcome = Outcome(dataset, model, labels, confidence, applied=bool(config["load_model"]))
    costs = {"seconds": seconds, "peak_memory_mb": peak.growth + _megabytes(dataset.X)}
    outcome.metrics.update(costs | metrics_of(outcome))
    for n in np.ravel(config["levels"] or []).tolist() if outcome.fitted is not None else []:
        try:
            outcome.levels[n] = model.labels_at(n)
        except InputError as error:  # a column is not worth a finished fit
            warnings.warn(f"Left out a level. {error}", stacklevel=2)
    return outcome


def metrics_of(findings: Findings) -> dict[str, float]:
    dataset, fitted, y = findings.dataset, findings.fitted, findings.dataset.y
    metrics = dict(findings.scores)
    if findings.trace and (n_known := len(findings.trace.known_rows)):
        metrics["known_labels"] = n_known
    if fitted is not None:
        metrics |= {f"seconds_{stage}": value for stage, value in fitted.timings_.items()}
        metrics |= _seconds_by_purpose(fitted.timings_) | {"clusters": fitted.n_clusters_}
        metrics["lam"] = float(fitted.lam_)
        if getattr(fitted, "n_iter_", 0):
            metrics["n_iter"] = fitted.n_iter_
        if not np.isnan(stability := getattr(fitted, "stability_", np.nan)):
            metrics["stability"] = stability
    if findings.graph is not None:
        try:
            truth = y if dataset.scored is None else None
            metrics |= _assessed(fitted, findings.graph.solution.C.shape[0])
            metrics |= measures(findings.graph, truth)
        except Exception as error:  # a measure is not worth a finished fit
            warnings.warn(f"C could not be measured: {error!r}", stacklevel=2)
    return metrics


def _assessed(fitted: Any, n_points: int) -> dict[str, float]:
    found = {"objective_per_point": fitted.objective_[-1] / n_points}
    found["optimality"] = fitted.optimality_
    if fitted.n_iter_:
        found["converged"] = float(fitted.converged_)
    return {name: value for name, value in found.items() if np.isfinite(value)}


def _seconds_by_purpose(timings: dict[str, float]) -> dict[str, float]:
    """The method's own are those that one run of it takes, once its view and λ are chosen."""
    selection = timings.get("count", 0.0) + timings.get("choose", 0.0)
    diagnosis = timings.get("evidence", 0.0)
    own = sum(timings.values()) - selection - diagnosis
    return {"method_seconds": own, "selection_seconds": selection, "diagnosis_seconds": diagnosis}


def _megabytes(X: Any) -> float:
    parts = [X.data, X.indices] if sparse.issparse(X) else [X]
    return sum(part.nbytes for part in parts if isinstance(part, np.ndarray)) / 1e6
