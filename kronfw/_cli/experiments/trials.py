"""What an experiment adds to a trial: the order of the rows, a peer, and the measures of trust."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score, roc_auc_score

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._base.threads import library_threads
from kronfw._cli.composition import Config
from kronfw._cli.sweep.plan import Cell
from kronfw._cli.trial import Outcome, cluster_count
from kronfw._data import Dataset
from kronfw._fit.stability import matched
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry
from kronfw._framework.settings import thread_count

NEAR_COUNT = 1.5
_MIXED = 0.5, 0.98  # accuracies at which there are both right and wrong points to tell apart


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

    seed, n_jobs = config["seed"], thread_count(config["n_jobs"])
    if cell.preparation and not dataset.image_shape:
        points = customary(dataset.X, cell.preparation, seed)
    else:
        size, shape = dataset.X.shape[0], dataset.image_shape
        context = Context(size, seed=seed, n_jobs=n_jobs, sample_shape=shape)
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
    truth, labels = np.unique(np.asarray(outcome.dataset.y), return_inverse=True)[1], outcome.labels
    n_found = max(len(np.unique(labels[labels >= 0])), 1)
    ratio = n_found / (truth.max() + 1)
    found = {
        "ami": adjusted_mutual_info_score(truth, labels),
        "count_near": float(max(ratio, 1 / ratio) <= NEAR_COUNT),
        "one_cluster": float(n_found == 1),
    }
    if outcome.fitted is not None:
        right = (matched(labels.clip(0), truth) == truth) & (labels >= 0)
        if _MIXED[0] <= right.mean() <= _MIXED[1]:
            found["confidence_auroc"] = roc_auc_score(right, outcome.confidence)
    return found
