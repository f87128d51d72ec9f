"""The page's card for each cluster, with the rows that it lists."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from kronfw._base.rows import rows_by_label
from kronfw._model.known_labels import class_name
from kronfw._report import geometry
from kronfw._report.colours import colour_of
from kronfw._report.confusion import confusion
from kronfw._report.findings import Findings
from kronfw._report.sizes import largest_clusters

NAME_LENGTH = 40  # characters of a true class
_LISTED = 400  # rows in each kind of list, over all cards; every row needs a thumbnail
_LEAST_LISTED = 3  # on one card
_MOST_LISTED = 20  # on one card
_NO_ROWS: np.ndarray = np.zeros(0, int)


def matched_classes(findings: Findings) -> dict[str, int]:
    """Return the cluster that stands for each true class. The others get numbers that none has."""
    dataset = findings.dataset
    if dataset.y is None:
        return {}
    truth = dataset.where_scored(np.asarray(dataset.y))
    labels = dataset.where_scored(findings.labels)
    told = _told_classes(findings)
    is_open = (labels >= 0) & ~np.isin(labels, list(told))
    is_open &= ~np.isin(truth, list(told.values()))
    matches = {str(name): cluster for cluster, name in told.items()}
    if is_open.any():
        _, classes, clusters = confusion(truth[is_open], labels[is_open])
        matches |= dict(zip(classes.astype(str).tolist(), clusters.tolist(), strict=False))
    spare = [name for name in np.unique(truth).astype(str).tolist() if name not in matches]
    return matches | {name: i for i, name in enumerate(spare, int(findings.labels.max()) + 1)}


def _told_classes(findings: Findings) -> dict[int, Any]:
    """Return the true class of each cluster whose known class has the name of one."""
    dataset = findings.dataset
    if dataset.y is None or not findings.known_clusters:
        return {}
    truth = dataset.where_scored(np.asarray(dataset.y))
    classes = {str(class_name(name)): name for name in np.unique(truth)}
    known = findings.model.cluster_classes_
    named = {cluster: str(known[cluster]) for cluster in findings.known_clusters}
    return {cluster: classes[name] for cluster, name in named.items() if name in classes}


def cards_of(findings: Findings, matches: dict[str, int]) -> list[dict[str, Any]]:
    """Describe the largest clusters, and then the outliers. ``rows`` has each card's lists."""
    rows = dict(enumerate(rows_by_label(findings.labels + 1), start=-1))
    clusters = largest_clusters(findings.labels).tolist()
    if len(rows[-1]):
        clusters.append(-1)
    most = int(np.clip(_LISTED // len(clusters), _LEAST_LISTED, _MOST_LISTED))
    classes = {cluster: name for name, cluster in matches.items()}
    classes |= {c: str(name) for c, name in _told_classes(findings).items()}  # two may share one
    return [_card(findings, c, rows[c], classes.get(c), most) for c in clusters]


def _card(
    findings: Findings, cluster: int, rows: np.ndarray, own_class: str | None, most: int
) -> dict[str, Any]:
    dataset = findings.dataset
    scored = _scored(findings, findings.samples[cluster])
    classes = Counter([] if dataset.y is None else dataset.y[scored].astype(str).tolist())
    traits = findings.traits.get(cluster, [])
    name = findings.names.get(cluster, [])
    known: str | None = None
    description = name
    if cluster in findings.known_clusters:
        known, *description = name
    confidence = np.asarray(findings.confidence[rows], float)
    unsure = misplaced = _NO_ROWS
    if cluster >= 0:
        unsure = _lowest(rows, confidence, most)
        misplaced = _misplaced(findings, rows, own_class)
    return {
        "cluster": cluster,
        "colour": colour_of(cluster),
        "known": known,
        "name": ", ".join(description),
        "size": len(rows),
        "confidence": confidence.mean(),
        "subspace": geometry.summary(findings, cluster),
        "basis": geometry.basis(findings, cluster),
        "columns": [trait for trait in traits if trait.direction],
        "phrases": [t.name for t in traits if not t.direction and t.name not in name],
        "classes": [(text[:NAME_LENGTH], n / len(scored)) for text, n in classes.most_common(2)],
        "matched": own_class and own_class[:NAME_LENGTH],
        "n_misplaced": len(misplaced),
        "rows": {
            "typical": findings.exemplars[cluster],
            "unsure": unsure,
            "misplaced": misplaced[:most],
        },
    }


def _lowest(rows: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    some = np.argpartition(values, min(count, len(values) - 1))[:count]
    return rows[some[np.argsort(values[some], kind="stable")]]


def _misplaced(findings: Findings, rows: np.ndarray, own_class: str | None) -> np.ndarray:
    """Return the rows whose true class is not the one that their cluster stands for."""
    dataset = findings.dataset
    if dataset.y is None:
        return _NO_ROWS
    rows = _scored(findings, rows)
    classes, places = np.unique(dataset.y[rows], return_inverse=True)
    return rows[(classes.astype(str) != own_class)[places]]


def _scored(findings: Findings, rows: np.ndarray) -> np.ndarray:
    """Leave out the rows that lack a true label."""
    scored = findings.dataset.scored
    return rows if scored is None else rows[scored[rows]]
