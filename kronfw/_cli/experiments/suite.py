"""The measures and tables of an experiment over many sets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_mutual_info_score, roc_auc_score

from kronfw._cli.experiments.grid import Cell
from kronfw._cli.experiments.journal import Journal
from kronfw._cli.trial import Outcome
from kronfw._fit.stability import matched

_NEAR_COUNT = 1.5
_MIXED = 0.5, 0.98  # accuracies at which there are both right and wrong points to tell apart


def metrics(outcome: Outcome) -> dict[str, float]:
    truth, labels = np.unique(np.asarray(outcome.dataset.y), return_inverse=True)[1], outcome.labels
    ratio = len(np.unique(labels)) / (truth.max() + 1)
    found = {
        "ami": adjusted_mutual_info_score(truth, labels),
        "count_near": float(max(ratio, 1 / ratio) <= _NEAR_COUNT),
        "one_cluster": float(labels.max() == 0),
    }
    if outcome.fitted is not None:
        right = (matched(labels.clip(0), truth) == truth) & (labels >= 0)
        if _MIXED[0] <= right.mean() <= _MIXED[1]:
            found["confidence_auroc"] = roc_auc_score(right, outcome.confidence)
    return found


def tables(cells: Sequence[Cell], journal: Journal) -> list[str]:
    """Return accuracy by kind, the measures of trust, and accuracy by set, as Markdown."""
    import pandas as pd

    trials = pd.DataFrame(
        {"method": cell.row, "set": cell.column, "kind": cell.kind, "seed": seed, **result}
        | {"counted": "n_clusters=auto" not in cell.overrides}
        for cell in cells
        for seed, result in enumerate(journal.results(cell))
    )
    if trials.empty:
        return []
    given = trials[trials["counted"]]
    kinds = dict(list(given.groupby("kind", sort=False))) | {"**All**": given}
    by_kind = {
        f"{kind} ({part['set'].nunique()})": _mean(part, "accuracy") for kind, part in kinds.items()
    }
    by_set = {name: _mean(part, "accuracy") for name, part in given.groupby("set", sort=False)}
    return [
        _markdown("Kind (sets)", by_kind),
        _markdown("Measure", {name: {"All": text} for name, text in _trust(trials).items()}),
        _markdown("Set", by_set),
    ]


def _mean(trials: Any, metric: str, digits: int = 1, scale: float = 100) -> dict[str, str]:
    """For each method: the mean over the sets, and its spread over the seeds."""
    if metric not in trials:
        return {}
    seeds = scale * trials.groupby(["method", "seed"], sort=False)[metric].mean().dropna()
    return {
        method: _spread(values, digits) for method, values in seeds.groupby(level=0, sort=False)
    }


def _spread(values: Any, digits: int) -> str:
    return f"{values.mean():.{digits}f}" + f" ± {values.std():.{digits}f}" * (len(values) > 1)


def _trust(trials: Any) -> dict[str, str]:
    found, given = trials[~trials["counted"]], trials[trials["counted"]]
    rows = {f"{method}: AMI": text for method, text in _mean(found, "ami").items()}
    near = _mean(found, "count_near", 0)
    rows |= {f"{method}: count within {_NEAR_COUNT}×, %": text for method, text in near.items()}
    alone = _mean(found, "one_cluster", 1, found["set"].nunique())
    rows |= {f"{method}: sets left as one cluster": text for method, text in alone.items()}
    if "stability" in given and len(ours := given.dropna(subset="stability")):
        name = ours["method"].iloc[0]
        ours = ours[ours["method"] == name]
        ranks = ours.groupby("seed")[["stability", "accuracy"]].corr("spearman")
        rows[f"{name}: rank correlation of stability with accuracy"] = _spread(
            ranks["accuracy"].xs("stability", level=1), 2
        )
        rows[f"{name}: AUROC of confidence"] = _mean(ours, "confidence_auroc", 3, 1).get(name, "–")
    return rows


def _markdown(heading: str, rows: dict[Any, dict[Any, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    lines = [[heading, *columns], ["---"] * (len(columns) + 1)]
    lines += [[name, *(row.get(column, "–") for column in columns)] for name, row in rows.items()]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
