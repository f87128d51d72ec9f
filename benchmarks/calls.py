"""Every call on a fitted model, beside KMeans or the fit. Each run draws new sizes and seeds."""

import statistics
import tempfile
import warnings
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

import kronfw
from benchmarks.report import markdown
from benchmarks.timing import in_turns, once

_SIZES = 2_000, 64_000
_ON_ROWS = "predict", "predict_proba", "score_samples", "transform", "reconstruct"
_MISSING_SHARE = 0.1
_OUTLIER_SHARE = 0.03

Ratios = dict[str, list[float]]


def _flats(n_rows: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    width = int(rng.integers(20, 50))
    n_clusters = int(rng.integers(5, 12))
    dimension = int(rng.integers(3, 7))
    bases = rng.normal(size=(n_clusters, dimension, width))
    y = rng.integers(n_clusters, size=n_rows)
    X = np.einsum("nd,ndw->nw", rng.normal(size=(n_rows, dimension)), bases[y])
    return X + 0.05 * rng.normal(size=X.shape), n_clusters


def _regions(n_rows: int, rng: np.random.Generator) -> tuple[np.ndarray, int]:
    width = int(rng.integers(20, 50))
    n_clusters = int(rng.integers(5, 12))
    centres = rng.normal(size=(n_clusters, width))
    y = rng.integers(n_clusters, size=n_rows)
    return centres[y] + rng.normal(size=(n_rows, width)), n_clusters


def _with_holes(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.where(rng.random(X.shape) < _MISSING_SHARE, np.nan, X)


def _with_outliers(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    is_outlier = rng.random((len(X), 1)) < _OUTLIER_SHARE
    return np.where(is_outlier, 3 * X.std() * rng.normal(size=X.shape), X)


_KINDS: dict[str, tuple[Callable, Callable | None]] = {
    "Flats": (_flats, None),
    "Regions": (_regions, None),
    "Flats, missing": (_flats, _with_holes),
    "Regions, missing": (_regions, _with_holes),
    "Flats, outliers": (_flats, _with_outliers),
    "Regions, outliers": (_regions, _with_outliers),
}


def calls(options: Namespace) -> Iterator[str]:
    """The calls on a fitted model: the least and the most ratio, of six kinds of data."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng()
    columns: dict[str, Ratios] = {}
    with tempfile.TemporaryDirectory() as name:
        measure = partial(_measured, rng=rng, folder=Path(name))
        for kind in _KINDS:  # loads the compiled code, and makes the store
            measure(kind, 1_000, rounds=1)
        for n_rows in _SIZES:
            column = columns[f"{n_rows:,} rows"] = defaultdict(list)
            for kind in _KINDS:
                for row, ratios in measure(kind, n_rows, rounds=options.rounds).items():
                    column[row] += ratios
    return markdown(
        {"Call": row} | {title: _range(column[row]) for title, column in columns.items()}
        for row in column
    )


def _range(ratios: list[float]) -> str:
    return f"{min(ratios):.2f} to {max(ratios):.2f}"


def _measured(
    kind: str, n_rows: int, rounds: int, rng: np.random.Generator, folder: Path
) -> Ratios:
    draw, damage = _KINDS[kind]
    whole, n_clusters = draw(int(n_rows * rng.uniform(0.9, 1.1)), rng)
    X = damage(whole, rng) if damage else whole
    model = kronfw.KrTRR(n_clusters, outliers=damage is _with_outliers, random_state=0)
    firsts = [_after_a_fit(model, X, folder) for _ in range(rounds)]
    first = {name: statistics.median(times[name] for times in firsts) for name in firsts[0]}
    fit = first.pop("fit")

    kmeans = KMeans(n_clusters, n_init=1).fit(whole[:1_000])
    on_one = {name: partial(getattr(model, name), X[:1]) for name in _ON_ROWS}
    one = in_turns(on_one | {"KMeans": partial(kmeans.predict, whole[:1])}, rounds)
    baseline = one.pop("KMeans")
    every = in_turns({name: partial(getattr(model, name), X) for name in _ON_ROWS}, rounds)

    on_all = [seconds / fit for seconds in every.values()]
    ratios = {
        "One row, over `KMeans.predict`": [seconds / baseline for seconds in one.values()],
        "All rows": [] if damage else on_all,
        "All rows, with holes or outliers": on_all if damage else [],
    }
    return ratios | {f"`{name}`": [seconds / fit] for name, seconds in first.items()}


def _after_a_fit(model: Any, X: np.ndarray, folder: Path) -> dict[str, float]:
    """Saving goes first, so it pays for all that the fit put off."""
    path = folder / "model.npz"
    store = f"sqlite:///{folder / 'mlflow.db'}"
    return {
        "fit": once(partial(model.fit, X)),
        "save_model": once(partial(kronfw.save_model, model, path)),
        "load_model": once(partial(kronfw.load_model, path)),
        "labels_at": once(partial(model.labels_at, 50)),
        "rows_to_label": once(partial(model.rows_to_label, 20)),
        "plot": once(partial(kronfw.plot, model, "embedding", X)),
        "write_report": once(partial(kronfw.write_report, model, X, folder / "report.html")),
        "log_run": once(partial(kronfw.log_run, model, X, uri=store)),
    }
