"""Measures what a few known labels gain, beside logistic regression and LabelSpreading.

A row is right if it gets the name of its true class. Only the rows that were not known count.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression
from sklearn.semi_supervised import LabelSpreading
from threadpoolctl import threadpool_limits

from benchmarks import labelled
from kronfw import KrTRR
from kronfw._data import NAMED_SETS
from kronfw._fit.metric import PCA, n_axes
from kronfw._fit.preprocessing import fit_variants
from kronfw._framework.contracts import checked_features
from kronfw._framework.settings import resolve
from kronfw.metrics import clustering_accuracy

_PER_CLASS, _ASKED_PER_CLASS = (1, 3, 10), 3
_NEIGHBOURS, _ALPHAS = 10, (0.2, 0.8, 0.95)  # of LabelSpreading
_STRENGTHS = (1, 100)  # logistic regression's C


def drawn(y: np.ndarray, per_class: int, rng: np.random.Generator) -> np.ndarray:
    """Return so many random rows of each class, but no more than half of it."""
    members = (rng.permutation(np.flatnonzero(y == c)) for c in np.unique(y))
    return np.concatenate([rows[: np.clip(len(rows) // 2, 1, per_class)] for rows in members])


def steered(model: KrTRR, X: Any, y: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    known = np.full(len(y), -1)
    known[rows] = y[rows]
    labels, rest = model.fit_predict(X, known=known), known < 0
    return {
        "kronfw": np.mean((np.array(model.cluster_classes_)[labels] == y)[rest]),
        "kronfw, clusters matched to classes": clustering_accuracy(y[rest], labels[rest]),
        "flagged as slips": len(model._state.trace.slips) / len(rows),
    }


def peers(Z: np.ndarray, y: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    known, found = np.full(len(y), -1), {}
    known[rows] = y[rows]
    for C in _STRENGTHS:
        regression = LogisticRegression(C=C, max_iter=300).fit(Z[rows], y[rows])
        found[f"logistic regression, C={C}"] = regression.predict(Z)
    for alpha in _ALPHAS:
        spreading = LabelSpreading("knn", n_neighbors=_NEIGHBOURS, alpha=alpha).fit(Z, known)
        found[f"LabelSpreading, alpha={alpha}"] = spreading.transduction_
    return {name: np.mean((labels == y)[known < 0]) for name, labels in found.items()}


def components(model: KrTRR, X: Any) -> np.ndarray:
    """Return the principal components of the features, from which the default views start."""
    method, context = resolve(model._settings(), X)
    features = fit_variants(method.features, ["positions"], X, context)["positions"]
    rows = checked_features(features, X, context)
    return PCA.of(rows, n_axes(context.expected_clusters), context.seed).scores(rows)


def trials(data: labelled.LabelledSet, seed: int) -> Iterator[tuple[str, dict[str, float]]]:
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(data.y))
    X, y = data.X[order], np.unique(data.y[order], return_inverse=True)[1]
    model = KrTRR(int(y.max()) + 1, random_state=seed, n_jobs=1).fit(X)
    yield "none", {"kronfw, clusters matched to classes": clustering_accuracy(y, model.labels_)}
    asked = model.rows_to_label(min(_ASKED_PER_CLASS * (y.max() + 1), len(y) // 2))
    yield "rows_to_label", steered(model, X, y, asked)
    yield "as many at random", steered(model, X, y, rng.permutation(len(y))[: len(asked)])
    Z = components(model, X)
    for per_class in _PER_CLASS:
        rows = drawn(y, per_class, rng)
        yield f"{per_class} a class", steered(model, X, y, rows) | peers(Z, y, rows)


def records(data: labelled.LabelledSet, seed: int) -> list[tuple[str, int, str, str, float]]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return [
            (data.name, seed, labels, measure, 100 * value)
            for labels, values in trials(data, seed)
            for measure, value in values.items()
        ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.known", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of labelled .npz files")
    parser.add_argument("--mnist", help="a copy of MNIST, to fit with one label a digit")
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--table", type=Path, help="a CSV for the figures of each set")
    options = parser.parse_args()
    seeds = range(options.draws)
    for seed in seeds if options.mnist else ():
        data = NAMED_SETS["file"](seed, path=options.mnist)
        model = KrTRR(10, image_shape=data.image_shape, random_state=seed)
        found = steered(model, data.X, data.y, drawn(data.y, 1, np.random.default_rng(seed)))
        print(f"MNIST, draw {seed}: {found['kronfw']:.2%} in {sum(model.timings_.values()):.0f} s")
    if options.folder:
        sets = labelled.in_folder(options.folder)
        parts = Parallel(options.jobs)(delayed(records)(x, seed) for x in sets for seed in seeds)
        columns = ["set", "seed", "labels", "measure", "percent"]
        table = pd.DataFrame([row for part in parts for row in part], columns=columns)
        if options.table:
            table.to_csv(options.table, index=False)
        means = table.pivot_table("percent", "measure", "labels", sort=False)
        print(means.to_string(float_format="{:.1f}".format, na_rep=""))


if __name__ == "__main__":
    main()
