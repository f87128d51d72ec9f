"""What is logged to a run."""

from __future__ import annotations

import math
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.frames import is_frame
from kronfw._base.vectors import vector_of
from kronfw._config.composition import Config
from kronfw._config.parameters import parameters
from kronfw._config.replay import recorded, write_config
from kronfw._data import digest
from kronfw._jobs.outcome import Outcome
from kronfw._jobs.place import Cell
from kronfw._model.saving import save_model
from kronfw._report.findings import WithoutRows
from kronfw._report.sentences import steps_text, view_text
from kronfw._runs.provenance import provenance
from kronfw._runs.tracker import Run

Page = Callable[[str | Path], None]
"""Writes the report to a path."""

_MOST_COLUMNS_SIGNED = 5_000  # MLflow checks a signature's columns one by one, on every call


def log_settings(run: Run, config: Config, cell: Cell | None) -> None:
    run.log(params=parameters(config), tags=provenance(recorded(config)))
    # A config cannot say that a peer ran, or that an experiment rearranged the rows.
    if cell and (cell.peer or cell.sort or config["input"]):
        return
    with _artifacts(run) as folder:
        write_config(folder / "config.yaml", config)


def log_outcome(run: Run, outcome: Outcome) -> str:
    """Return the digest of the data."""
    dataset = outcome.dataset
    fitted = outcome.fitted
    data_digest = digest(dataset)
    params = {"n_samples": dataset.X.shape[0], "n_features": math.prod(dataset.X.shape[1:])}
    metrics: dict[str, Any] = dict(outcome.metrics)
    tags = {"data.digest": data_digest}
    if dataset.reader:
        tags["plugin.reader"] = dataset.reader
    if fitted is not None:
        params |= _fitted_parameters(outcome)
        metrics |= {f"view_score.{name}": score for name, score in fitted.view_scores_.items()}
        metrics |= _convergence(outcome)
        metrics["count_score"] = dict(fitted.count_scores_)
        tags["view"] = view_text(fitted)
        tags["steps"] = steps_text(fitted)
    run.log(params=params, metrics=metrics, tags=tags)
    run.log_data(dataset.name, data_digest)
    return data_digest


def _fitted_parameters(outcome: Outcome) -> dict[str, Any]:
    fitted = outcome.fitted
    sizes = [f"{rows}×{columns}" for rows, columns in fitted.factor_sizes_]
    params = {
        "fitted.k": fitted.k_,
        "fitted.lam": float(fitted.lam_),
        "fitted.q": fitted.q_,
        "fitted.view": fitted.view_,
        "fitted.factor_sizes": ", ".join(sizes),
    }
    for key in ("model", "revision"):
        value = getattr(outcome.state.preprocessor.encoder, f"{key}_", None)
        if value:
            params[f"fitted.features.{key}"] = value
    return params


def _convergence(outcome: Outcome) -> dict[str, dict[int, float]]:
    if outcome.graph is None:
        return {"objective": dict(enumerate(outcome.fitted.objective_, start=1))}
    solution = outcome.graph.solution
    curves = {f"residual.{name}": values for name, values in solution.residuals.items()}
    curves["objective"] = solution.objective
    return {
        name: dict(zip(solution.step_numbers, curve, strict=True)) for name, curve in curves.items()
    }


def log_files(run: Run, outcome: Outcome, page: Page | None, *, model: bool) -> None:
    """Without a ``page``, there are no pictures either."""
    with _artifacts(run) as folder:
        _write_sizes(folder / "clusters.csv", outcome)
        if run.takes_rows:
            outcome.write(folder / "labels.csv")
        factors = getattr(outcome.fitted, "factors_", None)
        if factors:
            arrays: dict[str, Any] = {f"C{i}": factor for i, factor in enumerate(factors, start=1)}
            np.savez(folder / "factors.npz", **arrays)
        if page is not None:
            _draw(run, outcome, page, folder)
    if model:
        with tempfile.TemporaryDirectory() as name:
            file = Path(name, "model.npz")
            save_model(outcome.fitted, file)
            run.log_model(file, _inputs(outcome))


def _draw(run: Run, outcome: Outcome, page: Page, folder: Path) -> None:
    from kronfw._report.plots import draw_all

    try:
        with run.drawing() as save:
            if run.takes_rows:
                draw_all(folder, outcome, save)
                page(folder / "report.html")
            else:
                draw_all(folder, WithoutRows.of(outcome), save)
    except Exception as error:  # a finished fit must not be lost for a picture
        warnings.warn(f"Some pictures could not be drawn: {error!r}", stacklevel=2)


def _write_sizes(path: Path, outcome: Outcome) -> None:
    sizes = np.bincount(outcome.labels + 1)
    lines = [f"{cluster},{size}\n" for cluster, size in enumerate(sizes, start=-1) if size]
    path.write_text("cluster,size\n" + "".join(lines), encoding="utf-8")


def _inputs(outcome: Outcome) -> list[str | None]:
    """Return the names of the columns that the model takes, or None for each that has none."""
    preprocessor = outcome.state.preprocessor
    X = outcome.dataset.X
    if preprocessor.width > _MOST_COLUMNS_SIGNED or sparse.issparse(X):
        return []
    used = list(preprocessor.column_kinds())
    if not used:
        return [None] * preprocessor.width
    if not is_frame(X):  # the reader split each column of vectors, and requests hold it whole
        used = [vector_of(name) or name for name in used]
    return list(dict.fromkeys(used))


def mean_and_spread(trials: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Give each metric's mean under its own name, and its standard deviation as ``NAME_std``."""
    summary = {}
    for key in trials[0]:
        values = [metrics[key] for metrics in trials if key in metrics]
        summary[key] = float(np.mean(values))
        if len(values) > 1:
            # Equal values then give 0, and not 1.4e-16, which the MLflow UI cuts to "1.4…".
            summary[f"{key}_std"] = float(np.std(np.subtract(values, values[0]), ddof=1))
    return summary


@contextmanager
def _artifacts(run: Run) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
        run.attach(Path(folder))
