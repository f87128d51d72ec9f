"""Semi-supervised clustering: a few known labels weigh the candidates, and spread over their graphs.

Each row gets two opinions from each candidate: label spreading on its graph (Zhou, Bousquet, Lal,
Weston and Schölkopf), which is right near a known row, and the vote of the known rows in the row's
cluster, which reaches further.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from kronfw._base.context import Context
from kronfw._base.rows import memberships, renumbered, sample_groups
from kronfw._fit.graph import Graph
from kronfw._fit.selection.candidates import TEMPERATURE, Selection

_ALPHA, _STEPS = 0.95, 25
_FADING = 0.3  # where less than this share of the mean mass arrives, spreading counts for less
_SEEDS = 5  # rows that stand in for known ones, in a cluster that has no class
_LEAST_WEIGHT = 0.01
_SURE, _FEWEST_WITNESSES = 0.8, 2  # of a row's neighbours, and of the known rows in its cluster


class Steered(NamedTuple):
    """Cluster c has class ``classes[c]``, or −1. ``slips`` are known rows that look mislabelled."""

    labels: np.ndarray
    classes: np.ndarray
    slips: np.ndarray


def rescored(selection: Selection, known: np.ndarray) -> Selection:
    """Add 1 to a candidate's score for each known row that it gets right; −1 is unknown."""
    tables = [_table(candidate.labels, known) for candidate in selection.candidates]
    right = [table[linear_sum_assignment(table, maximize=True)].sum() for table in tables]
    return replace(selection, scores=selection.scores + right)


def steer(selection: Selection, known: np.ndarray, keep_count: bool, context: Context) -> Steered:
    """Give each class one cluster. Without ``keep_count``, other clusters with known rows dissolve."""
    best, n_classes = selection.best, int(known.max()) + 1
    table = _table(best.labels, known)
    mass = memberships(best.labels, len(table)).T @ spread(best.fit.graph, known)
    nameless = np.ones(len(table), bool) if keep_count else ~table.any(axis=1)
    nameless[linear_sum_assignment(table + mass, maximize=True)[0]] = False
    seeds, groups = (
        known.copy(),
        sample_groups(np.where(known < 0, best.labels, -1), _SEEDS, context),
    )
    for group in (group for group, unnamed in zip(groups, nameless, strict=False) if unnamed):
        seeds[group] = seeds.max() + 1

    weights = softmax(selection.scores / TEMPERATURE)
    opinions = np.zeros((len(known), seeds.max() + 1), np.float32)
    for fit in selection.fits:
        pairs = zip(weights, selection.candidates, strict=True)
        voters = [(w, c.labels) for w, c in pairs if c.fit is fit and w > _LEAST_WEIGHT]
        if voters:
            F = spread(fit.graph, seeds)
            totals = F.sum(axis=1, keepdims=True)
            opinions += sum(w for w, _ in voters) * F / (totals + _FADING * totals.mean())
            for weight, labels in voters:
                opinions += (weight * _votes(labels, seeds, F)).astype(np.float32)[labels]
    labels = np.where(known >= 0, known, opinions.argmax(axis=1))
    used = np.flatnonzero(np.bincount(labels))
    classes = np.where(used < n_classes, used, -1)
    return Steered(renumbered(labels), classes, _slips(best.fit.graph, best.labels, known))


def spread(graph: Graph, known: np.ndarray) -> np.ndarray:
    """Return shape (n_rows, n_classes): how much of each class reaches each row. Columns sum to 1."""
    rows, scale = np.flatnonzero(known >= 0), np.maximum(graph.degrees, 1e-12)[:, None] ** -0.5
    sources = np.zeros((len(scale), known.max() + 1), np.float32)
    np.add.at(sources, (graph.nodes[rows], known[rows]), 1)
    F = sources
    for _ in range(_STEPS):
        F = _ALPHA * scale * (graph.W @ (scale * F)) + sources
    F = (scale * F)[graph.nodes]
    return F / (F.sum(axis=0) + 1e-30)


def _votes(labels: np.ndarray, known: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Return each cluster's vote: its known rows, and one more for the class that it is matched to."""
    table = _table(labels, known).astype(float)
    table[linear_sum_assignment(table + memberships(labels, len(table)).T @ F, maximize=True)] += 1
    return table / (table.sum(axis=1, keepdims=True) + 1)


def _slips(graph: Graph, labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the known rows deep in a cluster whose other known rows agree on another class."""
    rows, table = np.flatnonzero(known >= 0), _table(labels, known)
    others = table[labels[rows]]
    others[np.arange(len(rows)), known[rows]] -= 1
    most = others.max(axis=1)
    outvoted = (others.argmax(axis=1) != known[rows]) & (most >= _SURE * others.sum(axis=1))
    return rows[outvoted & (most >= _FEWEST_WITNESSES) & (graph.support(labels)[rows] > _SURE)]


def _table(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Count the known rows of each cluster, by class."""
    rows, table = known >= 0, np.zeros((labels.max() + 1, max(known.max() + 1, 1)), np.int64)
    np.add.at(table, (labels[rows], known[rows]), 1)
    return table
