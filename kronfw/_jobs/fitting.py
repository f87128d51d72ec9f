"""Clusters a data set as a config says, and measures the cost."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.errors import InputError
from kronfw._config.composition import Config
from kronfw._config.overrides import listed
from kronfw._data import Dataset
from kronfw._jobs.labelling import fit_with_known
from kronfw._jobs.outcome import Outcome, metrics_of
from kronfw._model.estimator import SubspaceClustering
from kronfw._runs.memory import PeakMemory

Clusterer = Callable[[Config, Dataset], tuple[Any, np.ndarray, np.ndarray | None]]
"""Returns the estimator (if any), the labels, and their confidence (if any)."""


def run_trial(
    config: Config, dataset: Dataset, clusterer: Clusterer, bar: AbstractContextManager[Any]
) -> Outcome:
    """``bar`` shows the progress while the clusterer runs."""
    with bar, PeakMemory() as peak:
        start = time.perf_counter()
        model, labels, confidence = clusterer(config, dataset)
        seconds = time.perf_counter() - start
    outcome = Outcome(dataset, model, labels, confidence, applied=bool(config["load_model"]))
    outcome.metrics["seconds"] = seconds
    outcome.metrics["peak_memory_mb"] = peak.growth + _megabytes(dataset.X)
    outcome.metrics.update(metrics_of(outcome))
    if outcome.fitted is not None:
        outcome.levels.update(_levels(model, listed(config["levels"])))
    return outcome


def fit(config: Config, dataset: Dataset) -> tuple[Any, np.ndarray, np.ndarray]:
    model = SubspaceClustering()
    settings = {key: config[key] for key in model.get_params() if key in config}
    settings["random_state"] = config["seed"]
    settings["image_shape"] = dataset.image_shape
    settings["n_clusters"] = cluster_count(config, dataset)
    model.set_params(**settings)
    fit_with_known(model, dataset)
    if dataset.columns and len(set(dataset.columns)) == len(dataset.columns):
        model._name_columns(dataset.columns)
    return model, model.labels_, model.confidence_


def apply(model: Any, config: Config, dataset: Dataset) -> tuple[Any, np.ndarray, np.ndarray]:
    """Label the rows with a saved model."""
    model.set_params(n_jobs=config["n_jobs"], missing=config["missing"])
    with model._new_rows(dataset.X) as (numbers, context):
        labels, confidence = model._state.assign(numbers, context)
    return model, labels, confidence


def cluster_count(config: Config, dataset: Dataset) -> Any:
    if config["n_clusters"] is not None:
        return config["n_clusters"]
    return dataset.n_classes or "auto"


def _levels(model: Any, counts: list[int]) -> dict[int, np.ndarray]:
    levels = {}
    for count in counts:
        try:
            levels[count] = model.labels_at(count)
        except InputError as error:  # a finished fit must not be lost for a column
            warnings.warn(f"Left out a level. {error}", stacklevel=2)
    return levels


def _megabytes(X: Any) -> float:
    parts = [X.data, X.indices] if sparse.issparse(X) else [X]
    return sum(part.nbytes for part in parts if isinstance(part, np.ndarray)) / 1e6
