"""The command line's plots, report and MLflow run, for a model that was fitted in Python."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from kronfw._base.errors import InputError
from kronfw._base.frames import as_pandas
from kronfw._base.ownership import PAGE, replacing
from kronfw._config.composition import Config
from kronfw._config.parameters import flattened, those_set, with_chosen_solver
from kronfw._data import Dataset
from kronfw._data.truth import with_tidy_truth
from kronfw._framework.kinds import PARTS, part_options
from kronfw._framework.registry import registry
from kronfw._jobs import record
from kronfw._jobs.outcome import Outcome, metrics_of
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.preprocessing.inputs import check_input, column_names
from kronfw._model.saving import portable_settings
from kronfw._report.page import write_page
from kronfw._report.plots import contents
from kronfw._report.sentences import factors_text, steps_text, view_text
from kronfw._runs.provenance import provenance
from kronfw._runs.tracker import Tracker

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Model: TypeAlias = SubspaceClustering | Pipeline


def plot(
    model: Model, name: str, X: Any = None, y: Any = None, *, ax: Axes | None = None
) -> Figure:
    """Return one of a run's pictures, as a Matplotlib figure.

    Parameters
    ----------
    model : SubspaceClustering or Pipeline
        A fitted estimator, or a fitted Pipeline that ends in one.
    name : str
        ``"affinity"`` or ``"eigenvalues"``; for a Kronecker model, ``"factors"``; if the solver
        iterates, ``"convergence"``; with X, ``"embedding"`` or, for images, ``"samples"``; with y,
        ``"confusion"`` or ``"coefficients"``.
    X, y : optional
        The rows that the model was fitted on, and their true labels.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    """
    from kronfw._report.figures import draw

    possible = contents(_outcome(model, X, y, ""))
    if name not in possible:
        raise InputError(
            f"Cannot draw {name!r} from what was given, only {', '.join(possible)}. "
            "factors needs a fit with k of 2 or more, embedding needs X, samples needs X with "
            "images, and confusion and coefficients y."
        )
    return draw(name, possible[name](), ax)


def write_report(
    model: Model, X: Any, path: str | Path, y: Any = None, *, name: str = "the data"
) -> None:
    """Write the page that ``report=`` writes. ``name`` goes in its title.

    X holds the rows that the model was fitted on, and y their true labels, if any. A DataFrame's
    index gives the ids. For a Pipeline, the clusters are described by the columns or texts of X.
    """
    with replacing(path, PAGE):
        _write_page(model, _outcome(model, X, y, name), path)


def log_run(
    model: Model,
    X: Any,
    y: Any = None,
    *,
    name: str | None = None,
    experiment: str | None = None,
    uri: str | None = None,
    rows: bool | str = "auto",
    log_model: bool = False,
) -> str:
    """Log a fitted model to MLflow as the command line would, and return the run's id.

    X holds the rows that it was fitted on, and y their true labels, if any. ``name``,
    ``experiment``, ``uri`` and ``rows`` are the ``tracking.*`` keys. There is no config to replay.
    ``log_model`` refuses a Pipeline with earlier steps, since only pickle could save them.
    """
    estimator, steps = _unwrapped(model)
    if log_model and steps:
        raise InputError(
            "log_model=True cannot save the earlier steps of a Pipeline without pickle. "
            "Log its last step with the transformed rows, or use mlflow.sklearn.log_model."
        )
    outcome = _outcome(model, X, y, name or "the data")
    outcome.metrics.update(metrics_of(outcome), seconds=sum(estimator.timings_.values()))
    config = _config_of(estimator)
    tags = {"method": config["method"], "k": config["k"]}
    tracker = Tracker(uri, experiment, rows)
    flat = flattened(config)
    tracker.check_resumable(flat)
    with tracker.run(name or _call(model), tags, alone=True) as run:
        run.log(params=those_set(flat), tags=provenance(config))
        run.log_warnings(_warnings(outcome))
        record.log_outcome(run, outcome)
        record.log_files(run, outcome, partial(_write_page, model, outcome), model=log_model)
    return run.id


def _config_of(estimator: SubspaceClustering) -> Config:
    """Return the estimator's settings under the command line's keys."""
    settings = portable_settings(estimator)
    config = registry().method(settings["method"], settings["protocol"]) | those_set(settings)
    for kind in PARTS:
        config[kind] = part_options(config[kind]) or {"name": repr(config[kind])}
    config = with_chosen_solver(config)
    config["seed"] = config.pop("random_state", None)
    return config


def _unwrapped(model: Model) -> tuple[SubspaceClustering, list[Any]]:
    """Return the estimator, and the transformers before it in any (nested) Pipeline."""
    steps: list[Any] = []
    while isinstance(model, Pipeline):
        steps += [step for _, step in model.steps[:-1] if step not in (None, "passthrough")]
        model = model[-1]
    if not isinstance(model, SubspaceClustering):
        raise InputError(
            "The model must be a kronfw estimator, or a Pipeline that ends in one; "
            f"got {type(model).__name__}."
        )
    check_is_fitted(model)
    return model, steps


def _outcome(model: Model, X: Any, y: Any, name: str) -> Outcome:
    estimator, steps = _unwrapped(model)
    transformed = as_pandas(_transformed(X, steps))
    X = as_pandas(X)
    rows = None if X is None else check_input(transformed)
    y = None if y is None else np.asarray(y)
    n_fitted = len(estimator.labels_)
    for key, values in (("X", rows), ("y", y)):
        if values is not None and values.shape[0] != n_fitted:
            raise InputError(
                f"{key} has {values.shape[0]:,} rows, and the model was fitted on {n_fitted:,}."
            )
    columns = column_names(transformed)
    dataset = Dataset(name, rows, y, _ids(X), image_shape=estimator.image_shape, columns=columns)
    original = None
    if steps and X is not None and not estimator.image_shape and dataset.X.ndim == 2:
        with suppress(InputError, TypeError):  # such as dicts, which only the first step reads
            original = Dataset(name, check_input(X), columns=column_names(X))
    dataset = with_tidy_truth(dataset)
    return Outcome(dataset, estimator, estimator.labels_, estimator.confidence_, original=original)


def _transformed(X: Any, steps: list[Any]) -> Any:
    if X is not None:
        for step in steps:
            X = step.transform(X)
    return X


def _ids(X: Any) -> np.ndarray | None:
    if not hasattr(X, "iloc") or isinstance(X.index, pd.RangeIndex):
        return None
    return X.index.map(str).to_numpy(object)


def _write_page(model: Model, outcome: Outcome, path: str | Path) -> None:
    describers = {"View": view_text, "Steps": steps_text, "Factors": factors_text}
    notes = {heading: describe(outcome.model) for heading, describe in describers.items()}
    write_page(path, outcome, f"{_call(model)}.fit(X)", notes, warnings=_warnings(outcome))


def _warnings(outcome: Outcome) -> list[str]:
    return outcome.trace.warnings if outcome.trace else []


def _call(model: Model) -> str:
    with config_context(print_changed_only=True):
        return " ".join(repr(model).split())
