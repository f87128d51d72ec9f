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
from kronfw._cli.composition import Config
from kronfw._cli.replay import recorded, write_config
from kronfw._cli.trial import Outcome
from kronfw._data import digest
from kronfw._framework.registry import registry
from kronfw._framework.settings import solver_for
from kronfw._model.saving import save_model
from kronfw._report.findings import WithoutRows, steps_text, view_text
from kronfw._runs.provenance import provenance
from kronfw._runs.tracker import Run

Page = Callable[[Path], None]
_MOST_COLUMNS_SIGNED = 5_000  # MLflow checks a signature's columns one by one, on every call


def parameters(config: Config) -> Config:
    """Flatten the config to its keys as they are typed: ``solver``, ``solver.tol``, ..."""
    return those_set(all_settings(config))


def all_settings(config: Config) -> Config:
    """As `parameters`, and with None for each key that is not set."""
    return flattened(with_chosen_solver(recorded(config)))


def those_set(settings: Config) -> Config:
    return {key: value for key, value in settings.items() if value is not None}


def with_chosen_solver(config: Config) -> Config:
    """Put the solver that k chooses, with its options, in place of ``auto``."""
    if config.get("solver", {}).get("name") != "auto":
        return config
    solver = solver_for(config["solver"], config["k"])
    return config | {"solver": registry().spec_of("solver", solver)}


def flattened(config: Config) -> Config:
    flat: Config = {}
    for key, value in config.items():
        options = value if isinstance(value, dict) else {"name": value}
        flat |= {f"{key}.{option}".removesuffix(".name"): item for option, item in options.items()}
    return flat


def log_settings(run: Run, config: Config, *, replayable: bool = True) -> None:
    run.log(params=parameters(config), tags=provenance(recorded(config)))
    if replayable:
        with _artifacts(run) as folder:
            write_config(folder / "config.yaml", config)


def log_outcome(run: Run, outcome: Outcome) -> str:
    """Return the digest of the data."""
    dataset, fitted, fingerprint = outcome.dataset, outcome.fitted, digest(outcome.dataset)
    params = {"n_samples": dataset.X.shape[0], "n_features": math.prod(dataset.X.shape[1:])}
    tags = {"data.digest": fingerprint} | (
        {"plugin.reader": dataset.reader} if dataset.reader else {}
    )
    curves: dict[str, dict[int, float]] = {}
    if fitted is not None:
        params |= {"fitted.k": fitted.k_, "fitted.lam": float(fitted.lam_), "fitted.q": fitted.q_}
        params["fitted.view"], tags["view"] = fitted.view_, view_text(fitted)
        tags["steps"] = steps_text(fitted)
        curves |= {f"view_score.{name}": {0: x} for name, x in fitted.view_scores_.items()}
        params["fitted.factor_sizes"] = factor_sizes(outcome)
        if encoder := outcome.state.preprocessor.encoder:
            learned = {key: getattr(encoder, f"{key}_", None) for key in ("model", "revision")}
            params |= {f"fitted.features.{key}": value for key, value in learned.items() if value}
        curves |= _convergence(outcome)
        curves["count_score"] = dict(fitted.count_scores_)
    run.log(params=params, metrics=outcome.metrics | curves, tags=tags)
    run.log_data(dataset.name, fingerprint)
    return fingerprint


def _convergence(outcome: Outcome) -> dict[str, dict[int, float]]:
    if outcome.graph is None:
        return {"objective": dict(enumerate(outcome.fitted.objective_, start=1))}
    solution = outcome.graph.solution
    curves = {f"residual.{name}": values for name, values in solution.residuals.items()}
    curves["objective"] = solution.objective
    return {name: dict(zip(solution._steps, curve, strict=True)) for name, curve in curves.items()}


def log_files(run: Run, outcome: Outcome, page: Page | None, *, model: bool) -> None:
    """``page`` writes the report to a path. Without it, there are no pictures either."""
    with _artifacts(run) as folder:
        _write_sizes(folder / "clusters.csv", outcome)
        if run.takes_rows:
            outcome.write(folder / "labels.csv")
        if factors := getattr(outcome.fitted, "factors_", None):
            arrays: dict[str, Any] = {f"C{i}": factor for i, factor in enumerate(factors, start=1)}
            np.savez(folder / "factors.npz", **arrays)
        if page is not None:
            from kronfw._report.plots import draw_all

            try:
                with run.drawing() as save:
                    draw_all(folder, outcome if run.takes_rows else WithoutRows.of(outcome), save)
                    if run.takes_rows:
                        page(folder / "report.html")
            except Exception as error:  # a picture is not worth a finished fit
                warnings.warn(f"Some pictures could not be drawn: {error!r}", stacklevel=2)
    if model:
        with tempfile.TemporaryDirectory() as name:
            save_model(outcome.fitted, Path(name, "model.npz"))
            run.log_model(Path(name, "model.npz"), _inputs(outcome))


def _write_sizes(path: Path, outcome: Outcome) -> None:
    sizes = np.bincount(outcome.labels + 1)
    lines = [f"{cluster},{size}\n" for cluster, size in enumerate(sizes, start=-1) if size]
    path.write_text("cluster,size\n" + "".join(lines), encoding="utf-8")


def _inputs(outcome: Outcome) -> list[str | None]:
    """Return the names of the columns that the model takes, or None for each that has none."""
    preprocessor, X = outcome.state.preprocessor, outcome.dataset.X
    if preprocessor.width > _MOST_COLUMNS_SIGNED or sparse.issparse(X):
        return []
    if not (used := list(preprocessor.column_kinds())):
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


def factor_sizes(outcome: Outcome) -> str:
    return ", ".join(f"{rows}×{columns}" for rows, columns in outcome.fitted.factor_sizes_)


@contextmanager
def _artifacts(run: Run) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
        run.attach(Path(folder))
