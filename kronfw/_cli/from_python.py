"""What the command line makes of a fit, for a model that was fitted in Python."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn import config_context
from sklearn.utils.validation import check_is_fitted

from kronfw._base.errors import InputError
from kronfw._cli import record
from kronfw._cli.trial import Outcome, metrics_of
from kronfw._data import Dataset
from kronfw._data.truth import with_tidy_truth
from kronfw._framework.kinds import PARTS, part_options
from kronfw._framework.registry import registry
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.intake.given import as_given, column_names, is_frame
from kronfw._model.saving import plain_settings
from kronfw._report.findings import view_text
from kronfw._report.page import write_page
from kronfw._runs.provenance import provenance
from kronfw._runs.tracker import Tracker

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(model: SubspaceClustering, name: str, X: Any = None, y: Any = None) -> Figure:
    """Return one of a run's pictures, as a Matplotlib figure.

    Parameters
    ----------
    model : SubspaceClustering
        A fitted one.
    name : str
        ``"affinity"`` or ``"eigenvalues"``; with X, ``"embedding"`` or, for images, ``"samples"``;
        with y, ``"confusion"``.
    X, y : optional
        The rows that the model was fitted on, and their true labels.
    """
    from kronfw._report.plots import drawings, drawn

    possible = drawings(_outcome(model, X, y, ""))
    if name not in possible:
        raise InputError(
            f"Cannot draw {name!r} from what was given, only {', '.join(possible)}. "
            "embedding needs X, samples needs X with images, and confusion needs y."
        )
    return drawn(possible[name])


def write_report(
    model: SubspaceClustering, X: Any, path: str | Path, y: Any = None, *, name: str = "the data"
) -> None:
    """Write the page that ``report=`` writes. ``name`` goes in its title.

    X holds the rows that the model was fitted on, and y their true labels, if any. A DataFrame's
    index gives the ids.
    """
    _write_page(_outcome(model, X, y, name), path)


def log_run(
    model: SubspaceClustering,
    X: Any,
    y: Any = None,
    *,
    name: str | None = None,
    experiment: str | None = None,
    uri: str | None = None,
    log_model: bool = False,
) -> str:
    """Log a fitted model to MLflow as the command line would, and return the run's id.

    X holds the rows that it was fitted on, and y their true labels, if any. ``name``,
    ``experiment`` and ``uri`` are the ``tracking.*`` keys. The run has no config to replay.
    """
    outcome, settings = _outcome(model, X, y, name or "the data"), plain_settings(model)
    given = {key: value for key, value in settings.items() if value is not None}
    config = registry().method(settings["method"]) | given
    config |= {kind: part_options(config[kind]) or {"name": repr(config[kind])} for kind in PARTS}
    config["seed"] = config.pop("random_state", None)
    outcome.metrics.update(metrics_of(outcome), seconds=sum(model.timings_.values()))
    tags = {"method": config["method"], "k": config["k"]}
    with Tracker(uri, experiment).run(name or _call(model), tags, alone=True) as run:
        run.log(params=record.flattened(config), tags=provenance(config))
        record.log_outcome(run, outcome)
        record.log_files(run, outcome, partial(_write_page, outcome), model=log_model)
    return run.id


def _outcome(model: SubspaceClustering, X: Any, y: Any, name: str) -> Outcome:
    check_is_fitted(model)
    rows, n = None if X is None else as_given(X), len(model.labels_)
    y = None if y is None else np.asarray(y)
    for key, values in (("X", rows), ("y", y)):
        if values is not None and values.shape[0] != n:
            raise InputError(
                f"{key} has {values.shape[0]:,} rows, and the model was fitted on {n:,}."
            )
    indexed = (is_frame(X) or hasattr(X, "iloc")) and type(X.index).__name__ != "RangeIndex"
    ids = X.index.map(str).to_numpy(object) if indexed else None
    dataset = Dataset(name, rows, y, ids, image_shape=model.image_shape, columns=column_names(X))
    return Outcome(with_tidy_truth(dataset), model, model.labels_, model.confidence_)


def _write_page(outcome: Outcome, path: str | Path) -> None:
    write_page(path, outcome, f"{_call(outcome.model)}.fit(X)", {"View": view_text(outcome.model)})


def _call(model: SubspaceClustering) -> str:
    with config_context(print_changed_only=True):
        return " ".join(repr(model).split())
