"""What the Kronecker model costs against the default with no k, and what its factors add."""

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks import inputs, labelled
from benchmarks.contenders import kronfw
from benchmarks.measure import Contender, Measurement, race
from benchmarks.report import markdown, means
from kronfw import AffinityBuilder, Context, SubspaceClustering
from kronfw._base.rows import contingency
from kronfw._data import NAMED_SETS
from kronfw.metrics import clustering_accuracy

_METHODS = "KrSSC", "KrLRR", "KrTRR", "KrNVR3"
_PEOPLE = 5, 10, 20, 40, 60
_DIGITS = 500, 1_000, 10_000, 30_000, 70_000
_K_BY_POINTS = {500: 2, 5_000: 2, 10_000: 2, 50_000: 3, 100_000: 3}
_REAL = "83 real sets"


class EdgesAlone(AffinityBuilder):
    """The control: it ignores the first factor."""

    def build(self, C: Any, context: Context) -> sparse.csr_array:
        return sparse.csr_array(context.edges)


def _papers_sets(options: Namespace, seed: int) -> Iterator[tuple[labelled.LabelledSet, int]]:
    """Yield each size of each of the paper's sets, named by its size, with the paper's k."""

    def drawn(group: str, size: int, data: Any) -> labelled.LabelledSet:
        return labelled.LabelledSet(f"{size:,}", group, group, data.X, data.y, data.image_shape)

    for n in _PEOPLE:
        yield drawn("PIE", n, NAMED_SETS["pie"](seed, path=options.pie, n_classes=n)), 2
    for n in _DIGITS:
        yield drawn("MNIST", n, NAMED_SETS["mnist"](seed, path=options.mnist, n_samples=n)), 2
    for n, k in _K_BY_POINTS.items():
        yield drawn("Synthetic", n, NAMED_SETS["synthetic"](seed, n_samples=n)), k


def _real_sets(options: Namespace, seed: int) -> Iterator[tuple[labelled.LabelledSet, int]]:
    for data in labelled.in_folder(options.sets):
        rows = np.random.default_rng(seed).permutation(len(data.y))
        yield data._replace(group=_REAL, X=data.X[rows], y=data.y[rows], image_shape=None), 2


def _fitted(data: labelled.LabelledSet, seed: int, **settings: Any) -> tuple[Any, float, float]:
    """Return the model, its accuracy in %, and its seconds."""
    n_clusters = len(np.unique(data.y))
    model = SubspaceClustering(n_clusters, image_shape=data.image_shape, random_state=seed)
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        model.set_params(**settings).fit(data.X)
    seconds = time.perf_counter() - start
    return model, 100 * clustering_accuracy(data.y, model.labels_), seconds


def _seeds(options: Namespace, usual: int) -> range:
    return range(inputs.SEED, inputs.SEED + (options.draws or usual))


def with_k(options: Namespace) -> Iterator[str]:
    """Accuracy and time at the paper's k, against the same method with no k."""
    rows = []

    def compare(data: labelled.LabelledSet, k: int, method: str, seed: int) -> None:
        _, accuracy, seconds = _fitted(data, seed, method=method.lower(), k=k)
        _, other, its_seconds = _fitted(data, seed, method=method.lower())
        rows.append((data.group, method, data.name, accuracy, other, seconds / its_seconds))

    for seed in _seeds(options, 5):
        for data, k in _papers_sets(options, seed):
            for method in _METHODS:
                compare(data, k, method, seed)
    for seed in _seeds(options, 3):
        for data, k in _real_sets(options, seed):
            compare(data, k, "KrTRR", seed)
    trials = pd.DataFrame(rows, columns=["set", "method", "size", "k", "none", "ratio"])
    groups = trials.groupby(["set", "method"], sort=False)
    return markdown(_compared(f"{name}, {method}", some) for (name, method), some in groups)


def _compared(title: str, trials: pd.DataFrame) -> dict[str, str]:
    """The median over the seeds leaves out a fit that loaded the compiled code."""
    ratios = trials.groupby("size")["ratio"].median()
    return {
        "Set and method": title,
        "With k": f"{trials['k'].mean():.1f}",
        "With no k": f"{trials['none'].mean():.1f}",
        "Time ratio": f"{np.exp(np.log(ratios).mean()):.2f}",
        "At the worst size": f"{ratios.max():.2f} ({ratios.idxmax()})",
    }


def first_factor(options: Namespace) -> Iterator[str]:
    """How much of the work the order does: C₁ alone, the edges alone, and both."""
    affinities = {
        "C₁ alone": "plain",
        "C₁ alone, top q": {"name": "topq", "edges": False},
        "Edges alone": EdgesAlone(),
        "Both, the default": "topq",
    }
    rows = []
    for seed in _seeds(options, 3):
        sets = list(_papers_sets(options, seed))
        sets += _real_sets(options, seed) if seed == inputs.SEED else []
        for data, k in sets:
            row: dict[str, Any] = {"Set": data.group}
            for heading, affinity in affinities.items():
                settings = {"k": k, "affinity": affinity, "refine": False, "diagnose": False}
                model, row[heading], _ = _fitted(data, seed, **settings)
            rows.append(row | {"Purity of the blocks": _purity(model, data.y)})
    return means(rows, 1)


def _purity(model: SubspaceClustering, y: np.ndarray) -> float:
    """Return the % of the rows that have their block's commonest class."""
    blocks, classes = model.representation_.blocks, np.unique(y, return_inverse=True)[1]
    counts = contingency(blocks, classes, (blocks.max() + 1, classes.max() + 1))
    return 100 * counts.max(axis=1).sum() / len(y)


def millions(options: Namespace) -> Iterator[str]:
    """k=4 against no k, on two and ten million synthetic points."""
    rows = []
    for n in (2_000_000, 10_000_000):
        load = partial(inputs.synthetic, n)
        ours = {"`k=4`": Contender(partial(kronfw, k=4), load), "No k": Contender(kronfw, load)}
        fits = race(ours, options.rounds)
        rows.append({"Points": f"{n:,}"} | {name: _outcome(fit) for name, fit in fits.items()})
    return markdown(rows)


def _outcome(fit: Measurement) -> str:
    return f"{fit.accuracy:.1%} in {fit.seconds:.1f} s and {fit.megabytes / 1e3:.1f} GB"
