"""Measures the subspaces that a fit returns, the rows that it repairs, and its memberships."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.linalg import subspace_angles
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer
from sklearn.metrics import roc_auc_score

from benchmarks.flats import METHODS, Drawn, random_flats, seeds_of
from benchmarks.labelled import LabelledSet, in_folder
from benchmarks.report import means
from kronfw import SubspaceClustering
from kronfw._data import NAMED_SETS
from kronfw._fit.stability import matched
from kronfw.metrics import clustering_accuracy

_MISSING, _BINS = 0.3, 10
_BLOB_ROWS, _NEW_ROWS = 1_500, 1_000  # fitted in all, and measured of each class
_PREDICTORS = 100  # of each pixel, for IterativeImputer, which would take hours with all

# The dimensions, the ambient one, the points on each flat, the noise's length, and whether affine.
_MIXED = [
    ([1, 2, 3], 10, 200, 0.02, False),
    ([2, 4, 6, 8], 30, 200, 0.05, False),
    ([3, 6, 12], 100, 100, 0.2, False),
    ([1, 2, 2], 3, 300, 0.01, False),
    ([1, 2, 3], 10, 200, 0.02, True),
    ([2, 4, 6, 8], 30, 200, 0.05, True),
    ([3, 6, 12], 100, 100, 0.2, True),
    ([1, 1, 2], 3, 300, 0.01, True),
]
_DAMAGED: list[tuple[Any, ...]] = [
    (5, 5, 100, 100, 0.02, "corruption", 0.3),
    (5, 4, 25, 150, 0.02, "corruption", 0.1),
    (6, 4, 20, 200, 0.01, "missing", 0.5),
    (5, 6, 9, 300, 0.01, "missing", 0.1),
]
_BLOBS = [(2, 2, 2.5, False), (3, 2, 3.5, True), (4, 10, 3.5, False), (5, 50, 4.5, True)]
_OVERLAPPING = [
    ([2, 2, 2], 3, 500, 0.1, False),
    ([6] * 5, 9, 300, 0.25, False),
    ([5] * 4, 50, 375, 1.5, False),
    ([4] * 4, 20, 100, 1.0, False),
    ([1, 1, 1], 2, 500, 0.1, True),
    ([2, 2, 2], 5, 500, 0.4, True),
]
_IMAGES: dict[str, dict[str, int]] = {"pie": {"n_classes": 10}, "mnist": {"n_samples": 2_000}}


def mixed_flats(rng: Any, dimensions: list[int], *rest: Any) -> Drawn:
    parts = [random_flats(rng, 1, d, *rest) for d in dimensions]
    y = np.repeat(range(len(parts)), len(parts[0].y))
    X, noiseless = (np.vstack([getattr(p, key) for p in parts]) for key in ("X", "noiseless"))
    rows = rng.permutation(len(y))
    return Drawn(X[rows], y[rows], noiseless[rows], parts[0].affine)


def against_pca(family: tuple[Any, ...], seed: int) -> dict[str, Any]:
    """Errors, over those of PCA that is given the true classes and dimensions."""
    X, y, noiseless, affine = mixed_flats(np.random.default_rng(seed), *family)
    model = _fitted(X, y, seed)
    clusters, by_pca, exact = matched(y, model.labels_), np.empty_like(X), []
    tilts = np.zeros(2)
    for label, d in enumerate(family[0]):
        own = y == label
        basis, truth = (_axes(rows[own], d, affine) for rows in (X, noiseless))
        centre = affine * X[own].mean(axis=0)
        by_pca[own] = centre + (X[own] - centre) @ basis.T @ basis
        found = model.subspaces_[clusters[own][0]]
        exact.append(len(found.basis) == d and found.mean.any() == affine)
        tilts += [np.sum(np.sin(subspace_angles(b.T, truth.T)) ** 2) for b in (found.basis, basis)]
    return {
        "Flats": _name(*family),
        "Dimension and kind right, %": 100 * np.mean(exact),
        "Bases": np.sqrt(tilts[0] / tilts[1]),
        "Reconstruction": _rms(model.reconstruct(X) - noiseless) / _rms(by_pca - noiseless),
    }


def damaged(family: tuple[Any, ...], seed: int) -> dict[str, Any]:
    """Accuracy, with the repair and without."""
    n, d, ambient, each, noise, kind, share = family
    sizes = {"n_samples": n * each, "n_subspaces": n, "dimension": d, "ambient": ambient}
    data = NAMED_SETS["synthetic"](seed, noise=noise / np.sqrt(ambient), **sizes, **{kind: share})
    row = {"Flats": f"{_name([d] * n, ambient, each, noise, False)}; {kind} {share}"}
    settings = {name: {"method": name.lower()} for name in METHODS}
    for name, options in (settings | {"KrTRR, not repaired": {"refine": False}}).items():
        labels = _fitted(data.X, data.y, seed, **options).labels_
        row[name] = 100 * clustering_accuracy(data.y, labels)
    return row


def filled_flats(family: tuple[Any, ...], seed: int) -> dict[str, Any]:
    X, y, _, _ = mixed_flats(np.random.default_rng(seed), *family)
    return {"Data": _name(*family)} | _filled(X, y, seed, None)


def filled_images(folder: Path, name: str, seed: int) -> dict[str, Any]:
    data = NAMED_SETS["file"](seed, path=str(folder / f"{name}.npz"), **_IMAGES[name])
    return {"Data": name} | _filled(data.X.astype(float), data.y, seed, data.image_shape)


def _filled(X: np.ndarray, y: np.ndarray, seed: int, shape: Any) -> dict[str, float]:
    """The error in the holes, over the standard deviation of all the values."""
    holes = np.random.default_rng([seed, 1]).random(X.shape) < _MISSING
    given = np.where(holes, np.nan, X)
    iterative = IterativeImputer(n_nearest_features=shape and _PREDICTORS, random_state=seed)
    found = {
        "reconstruct": _fitted(given, y, seed, image_shape=shape).reconstruct(given),
        "KNNImputer": KNNImputer().fit_transform(given),
        "IterativeImputer": iterative.fit_transform(given),
    }
    return {name: _rms((rows - X)[holes]) / X.std() for name, rows in found.items()}


def blobs(rng: Any, n: int, ambient: int, apart: float, own_shapes: bool) -> tuple[Any, Any]:
    """The centres are all ``apart`` standard deviations from each other."""
    y, corners = rng.integers(n, size=_BLOB_ROWS + n * _NEW_ROWS), np.eye(n) - 1 / n
    simplex = np.linalg.svd(corners)[0][:, : n - 1] * apart / np.sqrt(2)
    centres = simplex @ np.linalg.qr(rng.normal(size=(ambient, n - 1))).Q.T
    spreads = rng.uniform(0.6, 1.4, (n, ambient))[y] if own_shapes else 1
    return centres[y] + spreads * rng.normal(size=(len(y), ambient)), y


def calibration(family: tuple[Any, ...], seed: int) -> dict[str, Any]:
    """New rows are measured, and many, as chance alone gives a few hundred an error of 0.03."""
    rng = np.random.default_rng(seed)
    if family in _BLOBS:
        name = "{} Gaussians in {}, {} apart".format(*family) + ", of their own shapes" * family[3]
        (X, y), fitted = blobs(rng, *family), _BLOB_ROWS
    else:
        dimensions, ambient, each, *rest = family
        name, fitted = _name(*family), each * len(dimensions)
        X, y, _, _ = mixed_flats(rng, dimensions, ambient, each + _NEW_ROWS, *rest)
    memberships = _fitted(X[:fitted], y[:fitted], seed).predict_proba(X[fitted:])
    top = memberships.max(axis=1)
    is_right = matched(memberships.argmax(axis=1), y[fitted:]) == y[fitted:]
    bins = np.minimum(top * _BINS, _BINS - 1).astype(int)
    return {
        "Mixture": name,
        "Accuracy": is_right.mean(),
        "Mean largest membership": top.mean(),
        "Calibration error": abs(np.bincount(bins, is_right - top)).sum() / len(top),
    }


def ranking(data: LabelledSet, seed: int) -> dict[str, Any]:
    """The AUROC with which each tells right points from wrong ones, where there are both."""
    rows = np.random.default_rng(seed).permutation(len(data.y))
    X, y = data.X[rows], np.unique(data.y, return_inverse=True)[1][rows]
    model = _fitted(X, y, seed)
    is_right = matched(model.labels_, y) == y
    if not 0.5 <= is_right.mean() <= 0.98:
        return {"Sets": data.group}
    own = model.predict_proba(X)[np.arange(len(y)), model.labels_]
    measures = {"confidence_": model.confidence_, "predict_proba": own}
    return {"Sets": data.group} | {k: roc_auc_score(is_right, x) for k, x in measures.items()}


def _fitted(X: Any, y: np.ndarray, seed: int, **options: Any) -> Any:
    warnings.simplefilter("ignore")
    return SubspaceClustering(len(np.unique(y)), random_state=seed, n_jobs=1, **options).fit(X)


def _axes(rows: np.ndarray, d: int, affine: bool) -> np.ndarray:
    return np.linalg.svd(rows - affine * rows.mean(axis=0), full_matrices=False)[2][:d]


def _rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def _name(dimensions: list[int], ambient: int, each: int, noise: float, affine: bool) -> str:
    listed = ", ".join(map(str, dimensions))
    return (
        f"{'Affine' if affine else 'Linear'}, {listed} in {ambient}, {each} points, noise {noise}"
    )


def _table(
    measure: Callable[..., dict[str, Any]], cases: Iterable[Any], seeds: range, digits: int
) -> Iterator[str]:
    tasks = (delayed(measure)(case, seed) for case in cases for seed in seeds)
    return means(Parallel(-1)(tasks), digits)


def subspaces(options: Namespace) -> Iterator[str]:
    """Dimensions, bases and reconstructions, against PCA on the true classes."""
    return _table(against_pca, _MIXED, seeds_of(options), 2)


def damage(options: Namespace) -> Iterator[str]:
    """Accuracy on flats with corrupt or missing entries."""
    return _table(damaged, _DAMAGED, seeds_of(options), 1)


def holes(options: Namespace) -> Iterator[str]:
    """Filling missing entries, against scikit-learn's imputers."""
    yield from _table(filled_flats, _MIXED, seeds_of(options), 3)
    yield from _table(partial(filled_images, options.data), _IMAGES, seeds_of(options, 1), 3)


def memberships(options: Namespace) -> Iterator[str]:
    """The calibration of predict_proba, and how it ranks errors beside the confidence."""
    yield from _table(calibration, [*_BLOBS, *_OVERLAPPING], seeds_of(options, 10), 3)
    sets = (data for name in ("suite", "shapes") for data in in_folder(options.data / name))
    yield from _table(ranking, sets, seeds_of(options, 1), 3)
