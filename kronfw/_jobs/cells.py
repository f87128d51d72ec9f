"""What an experiment's cell adds to a trial: the order of the rows, a peer, measures of trust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score, roc_auc_score

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.threads import library_threads
from kronfw._config.composition import Config
from kronfw._data import Dataset
from kronfw._fit.stability import matched
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry
from kronfw._framework.settings import thread_count
from kronfw._jobs.fitting import cluster_count
from kronfw._jobs.outcome import Outcome
from kronfw._jobs.place import Cell

NEAR_COUNT = 1.5  # a count within this factor of the true one is near it
# Between these accuracies, there are both right and wrong points for confidence to tell apart.
_LOWEST_MIXED = 0.5
_HIGHEST_MIXED = 0.98


def arranged(dataset: Dataset, config: Config, cell: Cell) -> Dataset:
    """Sort by class where asked. Shuffle a file's rows, as those of the named sets are already."""
    if dataset.y is None:
        raise InputError(f"An experiment needs true labels, and {dataset.name} has none.")
    if cell.sort:
        rows = np.argsort(dataset.y, kind="stable")
    elif config["input"]:
        rows = np.random.default_rng(config["seed"]).permutation(len(dataset.y))
    else:
        return dataset
    return replace(dataset, X=dataset.X[rows], y=dataset.y[rows], ids=None)


def fit_peer(cell: Cell, config: Config, dataset: Dataset) -> tuple[None, np.ndarray, np.ndarray]:
    """A peer gets the customary preparation for its kind of data, or else kronfw's features."""
    from kronfw._peers import PEERS
    from kronfw._peers.preparation import customary, principal_components

    seed = config["seed"]
    n_jobs = thread_count(config["n_jobs"])
    if cell.preparation and not dataset.image_shape:
        points = customary(dataset.X, cell.preparation, seed)
    else:
        n_samples = dataset.X.shape[0]
        context = Context(n_samples, seed=seed, n_jobs=n_jobs, sample_shape=dataset.image_shape)
        features = registry().create("features", config["features"])
        with library_threads(1):
            fit_features(features, dataset.X, context)
            points = checked_features(features, dataset.X, context)
        if cell.kind:
            points = principal_components(points, seed)
    count = cluster_count(config, dataset)
    labels = PEERS[str(cell.peer)](points, None if count == "auto" else count, seed)
    return None, np.asarray(labels, np.int64), np.full(len(labels), np.nan)


def trust_metrics(outcome: Outcome) -> dict[str, float]:
    _, truth = np.unique(np.asarray(outcome.dataset.y), return_inverse=True)
    labels = outcome.labels
    n_found = max(len(np.unique(labels[labels >= 0])), 1)
    ratio = n_found / (truth.max() + 1)
    found = {
        "ami": adjusted_mutual_info_score(truth, labels),
        "count_near": float(max(ratio, 1 / ratio) <= NEAR_COUNT),
        "one_cluster": float(n_found == 1),
    }
    if outcome.fitted is not None:
        right = (matched(labels.clip(0), truth) == truth) & (labels >= 0)
        if _LOWEST_MIXED <= right.mean() <= _HIGHEST_MIXED:
            found["confidence_auroc"] = roc_auc_score(right, outcome.confidence)
    return found
