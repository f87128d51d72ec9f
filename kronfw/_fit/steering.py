"""Semi-supervised clustering: known labels weigh the candidates, and spread over their graphs.

Each row gets two opinions from each candidate: label spreading on its graph (Zhou, Bousquet, Lal,
Weston and Schölkopf), which is right near a known row, and the vote of the known rows in the row's
cluster, which reaches further. The pooled opinions are then averaged over each row's neighbours.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from kronfw._base.context import Context
from kronfw._base.rows import contingency, memberships, renumbered, sample_groups
from kronfw._fit.graph import Graph
from kronfw._fit.selection.candidates import TEMPERATURE, Candidate, Selection

_TEMPERATURE = 2 * TEMPERATURE  # a candidate that trails may be right about some classes
_LEAST_WEIGHT = 0.01  # of the heaviest candidate's; a lighter one is not worth its time
_ALPHA = 0.97  # the share of its mass that a row passes on
_STEPS = 30  # of label spreading
_FADING = 0.1  # where less than this share of the mean mass arrives, spreading counts for less
_MOST_VOTE = 0.85  # the vote's share of an opinion, where a candidate gets every known row right
_SMOOTHING_STEPS = 2
_STAND_INS = 5  # rows that act as known ones, in a cluster that has no class
_SURE = 0.8  # of a row's neighbours, and of the known rows in its cluster
_FEWEST_WITNESSES = 2  # known rows that must disagree with a label error


class Steered(NamedTuple):
    """Cluster c has class ``classes[c]``, or −1. ``label_errors`` are known rows."""

    labels: np.ndarray
    classes: np.ndarray
    label_errors: np.ndarray


def rescored(selection: Selection, known: np.ndarray | None) -> Selection:
    """Raise each candidate's score by the number of known rows that it gets right; −1 is unknown.

    Chance moves that number by about its square root, which is therefore the unit.
    """
    if known is None:
        return selection
    shares = np.array([_share_right(c.labels, known) for c in selection.candidates])
    gains = _TEMPERATURE * shares * np.sqrt(np.count_nonzero(known >= 0))
    return replace(selection, scores=selection.scores + gains)


def contenders(selection: Selection) -> list[Candidate]:
    """Return the best of each view that is worth a refit. A sample often misplaces a known row."""
    least = selection.scores.max() - TEMPERATURE
    return [candidate for candidate, score in selection.best_by_view().values() if score >= least]


def steer(selection: Selection, known: np.ndarray | None, fewest: int, context: Context) -> Steered:
    """Label all rows. Clusters of one class are joined, as long as ``fewest`` clusters remain."""
    best = selection.best
    if known is None:
        return Steered(best.labels, np.full(best.labels.max() + 1, -1), np.zeros(0, int))
    seeds, classes = _seeds(best.fit.graph, best.labels, known, fewest, context)
    labels = np.where(seeds >= 0, seeds, _opinions(selection, seeds, known).argmax(axis=1))
    used = np.flatnonzero(np.bincount(labels))
    label_errors = _label_errors(best.fit.graph, best.labels, known)
    return Steered(renumbered(labels), classes[used], label_errors)


def spread(graph: Graph, known: np.ndarray) -> np.ndarray:
    """Return shape (n_rows, n_classes): the share of each class's mass that reaches each row."""
    rows = np.flatnonzero(known >= 0)
    scale = np.maximum(graph.degrees, 1e-12)[:, None] ** -0.5
    sources = np.zeros((len(scale), known.max() + 1), np.float32)
    sources[graph.nodes[rows], known[rows]] = 1
    F = sources
    for _ in range(_STEPS):
        F = _ALPHA * scale * (graph.W @ (scale * F)) + sources
    F = (scale * F)[graph.nodes]
    return F / (F.sum(axis=0) + 1e-30)


def _seeds(
    graph: Graph, labels: np.ndarray, known: np.ndarray, fewest: int, context: Context
) -> tuple[np.ndarray, np.ndarray]:
    """Return the final cluster of some rows, with −1 for the rest, and each such cluster's class.

    Each class is matched to one of the clusters in ``labels``. Of those left over, one with no
    known row stays, without a class. One with known rows stays only to make up ``fewest``.
    """
    table = _table(labels, known)
    seeds = known.copy()
    classes = list(range(known.max() + 1))
    matched = _matching(table, labels, spread(graph, known))[0]
    left = np.setdiff1d(np.arange(len(table)), matched)
    groups = sample_groups(np.where(known < 0, labels, -1), _STAND_INS, context)
    for cluster in left[np.argsort(table[left].sum(axis=1), kind="stable")]:
        if not table[cluster].any():
            rows = groups[cluster]
            its_class = -1
        elif len(classes) < fewest:
            its_class = int(table[cluster].argmax())
            rows = (labels == cluster) & (known == its_class)
        else:
            break
        seeds[rows] = len(classes)
        classes.append(its_class)
    of_node = np.full(graph.W.shape[0], -1)
    rows = seeds >= 0
    of_node[graph.nodes[rows]] = seeds[rows]  # so that the copies of a row go with it
    return np.where(rows, seeds, of_node[graph.nodes]), np.array(classes)


def _opinions(selection: Selection, seeds: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return shape (n_rows, n_clusters): the weighted mean opinion of the candidates."""
    weights = softmax(selection.scores / _TEMPERATURE).astype(np.float32)
    opinions = np.zeros((len(seeds), seeds.max() + 1), np.float32)
    graphs = []
    least = _LEAST_WEIGHT * weights.max()
    for fit in selection.fits:
        pairs = zip(weights, selection.candidates, strict=True)
        voters = [(w, c.labels) for w, c in pairs if c.fit is fit and w > least]
        if not voters:
            continue
        weight = sum(w for w, _ in voters)
        F = spread(fit.graph, seeds)
        totals = F.sum(axis=1, keepdims=True)
        voted = 0.0
        for w, labels in voters:
            vote = float(w) * _MOST_VOTE * _share_right(labels, known) ** 2
            voted += vote
            opinions += (vote * _votes(labels, seeds, F))[labels]
        opinions += (weight - voted) * F / (totals + _FADING * totals.mean())
        graphs.append((weight, fit.graph))
    rows = np.flatnonzero(seeds >= 0)
    for _ in range(_SMOOTHING_STEPS):
        opinions[rows] = np.arange(opinions.shape[1]) == seeds[rows, None]
        opinions = np.asarray(sum(w * _neighbours_mean(graph, opinions) for w, graph in graphs))
    return opinions


def _neighbours_mean(graph: Graph, values: np.ndarray) -> np.ndarray:
    """A node with no neighbours keeps its values."""
    own = graph.in_node_order(values)
    degrees = graph.degrees[:, None]
    return ((graph.W @ own + 1e-12 * own) / (degrees + 1e-12))[graph.nodes]


def _votes(labels: np.ndarray, known: np.ndarray, F: np.ndarray) -> np.ndarray:
    """Return each cluster's vote: its known rows, and one more for its matched class."""
    table = _table(labels, known).astype(np.float32)
    table[_matching(table, labels, F)] += 1
    return table / (table.sum(axis=1, keepdims=True) + 1)


def _matching(table: np.ndarray, labels: np.ndarray, F: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pair clusters with classes by their known rows. The mass that spread to them breaks ties."""
    return linear_sum_assignment(table + memberships(labels, len(table)).T @ F, maximize=True)


def _label_errors(graph: Graph, labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the known rows deep in a cluster whose other known rows agree on another class."""
    rows = np.flatnonzero(known >= 0)
    table = _table(labels, known)
    others = table[labels[rows]]
    others[np.arange(len(rows)), known[rows]] -= 1
    most = others.max(axis=1)
    outvoted = (others.argmax(axis=1) != known[rows]) & (most >= _SURE * others.sum(axis=1))
    return rows[outvoted & (most >= _FEWEST_WITNESSES) & (graph.support(labels)[rows] > _SURE)]


def _share_right(labels: np.ndarray, known: np.ndarray) -> float:
    """Return the accuracy on the known rows, with each class matched to one cluster."""
    table = _table(labels, known)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / max(table.sum(), 1))


def _table(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Count the known rows of each cluster, by class."""
    rows = known >= 0
    return contingency(labels[rows], known[rows], (labels.max() + 1, max(known.max() + 1, 1)))
