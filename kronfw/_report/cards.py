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
from kronfw._report.traits import MAX_DESCRIBED

NAME_LENGTH = 40
_LISTED, _LISTED_PER_CARD = 400, (3, 20)  # in each kind of list; every row needs a thumbnail


def described(findings: Findings) -> list[int]:
    """Return the clusters that get a card, the largest first."""
    sizes = np.bincount(findings.labels + 1)[1:]
    count = min(MAX_DESCRIBED, int(np.count_nonzero(sizes)))
    return np.argsort(-sizes, kind="stable")[:count].tolist()


def matched_classes(findings: Findings) -> dict[str, int]:
    """Return the cluster that stands for each true class. The others get numbers that none has."""
    dataset = findings.dataset
    if dataset.y is None:
        return {}
    truth, labels = map(dataset.where_scored, (np.asarray(dataset.y), findings.labels))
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
    dataset, known = findings.dataset, getattr(findings.model, "cluster_classes_", ())
    if dataset.y is None or not findings.known_clusters:
        return {}
    truth = dataset.where_scored(np.asarray(dataset.y))
    classes = {str(class_name(name)): name for name in np.unique(truth)}
    named = {cluster: str(known[cluster]) for cluster in findings.known_clusters}
    return {cluster: classes[name] for cluster, name in named.items() if name in classes}


def cards_of(findings: Findings, matches: dict[str, int]) -> list[dict[str, Any]]:
    """Describe the largest clusters, and then the outliers. ``rows`` has each card's lists."""
    outliers, *groups = rows_by_label(findings.labels + 1)
    clusters = [*described(findings), *[-1] * bool(len(outliers))]
    most = int(np.clip(_LISTED // len(clusters), *_LISTED_PER_CARD))
    classes = {cluster: name for name, cluster in matches.items()}
    classes |= {c: str(name) for c, name in _told_classes(findings).items()}  # two may share one
    return [_card(findings, c, [*groups, outliers][c], classes.get(c), most) for c in clusters]


def _card(
    findings: Findings, cluster: int, rows: np.ndarray, own_class: str | None, most: int
) -> dict[str, Any]:
    dataset, some = findings.dataset, findings.samples[cluster]
    scored = some if dataset.scored is None else some[dataset.scored[some]]
    classes = Counter([] if dataset.y is None else dataset.y[scored].astype(str).tolist())
    traits, name = findings.traits.get(cluster, []), findings.names.get(cluster, [])
    is_known = cluster in findings.known_clusters
    confidence = np.asarray(findings.confidence[rows], float)
    misplaced = _misplaced(findings, rows, own_class) if cluster >= 0 else rows[:0]
    return {
        "cluster": cluster,
        "colour": colour_of(cluster),
        "known": name[0] if is_known else None,
        "name": ", ".join(name[is_known:]),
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
            "unsure": _lowest(rows, confidence, most * (cluster >= 0)),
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
        return rows[:0]
    rows = rows if dataset.scored is None else rows[dataset.scored[rows]]
    classes, places = np.unique(dataset.y[rows], return_inverse=True)
    return rows[(classes.astype(str) != own_class)[places]]
