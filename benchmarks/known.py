"""Measures what a few known labels gain, beside logistic regression and LabelSpreading.

A row is right if it gets the name of its true class. Only the rows that were not known count.
"""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression
from sklearn.semi_supervised import LabelSpreading
from threadpoolctl import threadpool_limits

from benchmarks import labelled
from benchmarks.flats import seeds_of
from benchmarks.report import means
from kronfw import KrTRR
from kronfw._data import NAMED_SETS
from kronfw._fit.metric import PCA, n_axes
from kronfw._fit.preprocessing import fit_variants
from kronfw._framework.contracts import checked_features
from kronfw._framework.settings import resolve
from kronfw.metrics import clustering_accuracy

_PER_CLASS, _ASKED_PER_CLASS = (1, 3, 10), 3
# Each peer's best, of alpha = 0.2, 0.8 and 0.95, and of C = 1 and 100.
_NEIGHBOURS, _ALPHA, _C = 10, 0.8, 100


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
        "kronfw, known rows flagged as wrong": len(model._state.trace.label_errors) / len(rows),
    }


def peers(Z: np.ndarray, y: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    known = np.full(len(y), -1)
    known[rows] = y[rows]
    regression = LogisticRegression(C=_C, max_iter=300).fit(Z[rows], y[rows])
    spreading = LabelSpreading("knn", n_neighbors=_NEIGHBOURS, alpha=_ALPHA).fit(Z, known)
    found = {
        "logistic regression": regression.predict(Z),
        "LabelSpreading": spreading.transduction_,
    }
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
    yield "None", {"kronfw, clusters matched to classes": clustering_accuracy(y, model.labels_)}
    asked = model.rows_to_label(min(_ASKED_PER_CLASS * (y.max() + 1), len(y) // 2))
    yield "3 a class, by `rows_to_label`", steered(model, X, y, asked)
    yield "As many at random", steered(model, X, y, rng.permutation(len(y))[: len(asked)])
    Z = components(model, X)
    for per_class in _PER_CLASS:
        rows = drawn(y, per_class, rng)
        yield f"{per_class} a class", steered(model, X, y, rows) | peers(Z, y, rows)


def records(data: labelled.LabelledSet, seed: int) -> list[dict[str, Any]]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return [
            {"Known labels": measure, labels: 100 * value}
            for labels, values in trials(data, seed)
            for measure, value in values.items()
        ]


def _one_label_a_digit(path: str, seed: int) -> dict[str, Any]:
    data = NAMED_SETS["file"](seed, path=path)
    model = KrTRR(10, image_shape=data.image_shape, random_state=seed)
    found = steered(model, data.X, data.y, drawn(data.y, 1, np.random.default_rng(seed)))
    return {"Known labels": "kronfw, on all of MNIST", "1 a class": 100 * found["kronfw"]}


def known(options: Namespace) -> Iterator[str]:
    """A few known labels, beside logistic regression and LabelSpreading."""
    seeds, sets = seeds_of(options, 1), labelled.in_folder(options.sets)
    parts = Parallel(-1)(delayed(records)(data, seed) for data in sets for seed in seeds)
    rows = [row for part in parts for row in part]
    rows += [_one_label_a_digit(options.mnist, seed) for seed in seeds if options.mnist]
    return means(rows, 1)
