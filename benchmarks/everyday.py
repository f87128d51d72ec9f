"""Suites that run over a folder of labelled sets, of the sizes that most users have."""

import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
from scipy import sparse
from scipy.stats import gmean

from benchmarks.contenders import kronfw, peer, uncounted
from benchmarks.inputs import SEED
from benchmarks.labelled import LabelledSet, in_folder, simulated
from benchmarks.measure import Contender, Measurement, Track
from benchmarks.report import means
from kronfw import Context
from kronfw._fit.stability import matched
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.features import Positions

_LEAST_ROWS = 1_000
_CONTENDERS = {
    "KrTRR": kronfw,
    "One core": partial(kronfw, n_jobs=1),
    "No count": uncounted,
    "Spectral": peer("spectral10_lobpcg"),
}
_UNSEEN_SHARE = 0.2
_CONDITIONING = "kronfw_plugins.features.conditioning"
_WITHOUT = {
    "tf-idf for counts": {"count_weights": lambda X: None},
    "logarithms of skewed columns": {"log_unit": lambda column: 0.0},
    "standardising, and those logarithms": {
        "log_unit": lambda column: 0.0,
        "_units_differ": lambda X, spreads: False,
    },
    "drawing in far values": {"_FAR": 1e6},
}


def everyday(options: Namespace) -> Iterator[str]:
    """Dense sets of 1,000 rows or more, against scikit-learn's spectral clustering."""
    yield f"| Set | Rows | {' | '.join(_CONTENDERS)} |\n|---|--:|{'--:|' * len(_CONTENDERS)}"
    times = []
    for data, fits in everyday_races(options, _CONTENDERS):
        times.append([fit.seconds for fit in fits.values()])
        yield f"| {data.name} | {len(data.y):,} | {_row(times[-1], 2)} |"
    yield f"| Geometric mean of {len(times)} | | {_row(gmean(times), 2)} |"


def everyday_races(
    options: Namespace, names: Iterable[str]
) -> Iterator[tuple[LabelledSet, dict[str, Measurement]]]:
    with Track(options.rounds, more_if_quick=False) as track:
        for data in _shuffled(in_folder(options.sets)):
            if not sparse.issparse(data.X) and len(data.y) >= _LEAST_ROWS:
                load = partial(tuple, (data.X.astype(np.float32), data.y))
                yield data, track.race({name: Contender(_CONTENDERS[name], load) for name in names})


def unseen(options: Namespace) -> Iterator[str]:
    """The accuracy of predict on a fifth of the rows, which the fit did not see."""
    rows = Parallel(-1)(map(delayed(_on_unseen_rows), _shuffled(in_folder(options.sets))))
    return means(rows, 1)


def _on_unseen_rows(data: LabelledSet) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    seen = int((1 - _UNSEEN_SHARE) * len(data.y))
    model = kronfw(len(np.unique(data.y[:seen])), n_jobs=1).fit(data.X[:seen])
    classes = np.zeros(model.n_clusters_, int)  # the fitted rows alone name the clusters
    classes[model.labels_] = matched(model.labels_, data.y[:seen])
    right = 100 * (classes[np.r_[model.labels_, model.predict(data.X[seen:])]] == data.y)
    return {"Sets": data.group, "Fitted rows": right[:seen].mean(), "Unseen": right[seen:].mean()}


def conditioning(options: Namespace) -> Iterator[str]:
    """The accuracy without each rule that conditions the values, on the sets that it changes."""
    yield "| Sets | Rule | Sets changed | With it | Without |\n|---|---|--:|--:|--:|"
    for group, sets in {"real": in_folder(options.sets), "simulated": simulated(SEED)}.items():
        pairs: dict[str, list[tuple[float, float]]] = {rule: [] for rule in _WITHOUT}
        for data in _shuffled(sets):
            usual, score = _positions(data), None
            for rule, replacements in _WITHOUT.items():
                with ExitStack() as patches:
                    for name, replacement in replacements.items():
                        patches.enter_context(patch(f"{_CONDITIONING}.{name}", replacement))
                    if np.array_equal(_positions(data), usual):
                        continue
                    without = _accuracy(data)
                pairs[rule].append((score := score or _accuracy(data), without))
        for rule, found in pairs.items():
            if found:
                yield f"| {group} | {rule} | {len(found)} | {_row(np.mean(found, axis=0))} |"


def _shuffled(sets: Iterator[LabelledSet]) -> Iterator[LabelledSet]:
    warnings.simplefilter("ignore")
    for data in sets:
        rows = np.random.default_rng(SEED).permutation(len(data.y))
        yield data._replace(X=data.X[rows], y=np.unique(data.y, return_inverse=True)[1][rows])


def _positions(data: LabelledSet) -> np.ndarray:
    features, X = Positions(), data.X[:500]
    features.fit(X, Context(X.shape[0]))
    return features.transform(X)


def _accuracy(data: LabelledSet) -> float:
    return 100 * accuracy(data.y, kronfw(int(data.y.max()) + 1).fit_predict(data.X))


def _row(values: Any, digits: int = 1) -> str:
    return " | ".join(f"{value:.{digits}f}" for value in values)
