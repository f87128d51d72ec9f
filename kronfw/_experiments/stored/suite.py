"""The tables of an experiment over many sets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from kronfw._experiments.study import Sweep
from kronfw._experiments.tables.results import Result
from kronfw._experiments.tables.table import NO_FIGURE, Column, Table, tabulate
from kronfw._jobs.cells import NEAR_COUNT

_ALL = "All"


def tables(sweep: Sweep, results: Sequence[Result]) -> list[Table]:
    """Return accuracy by kind, the measures of trust, and accuracy by set."""
    kinds = {plan.data: plan.cell.kind for plan in sweep.plans if plan.cell}
    uncounted = {
        plan.cell.row for plan in sweep.plans if plan.cell and "n_clusters=auto" in plan.overrides
    }
    trials = pd.DataFrame(
        {"method": result.setting[0], "set": result.data, "kind": kinds[result.data], "seed": seed}
        | dict(metrics)
        for result in results
        for seed, metrics in result.trials.items()
    )
    if trials.empty:
        return []
    finds_count = trials["method"].isin(uncounted)
    given = trials[~finds_count]
    found = trials[finds_count]
    groups = dict(list(given.groupby("kind", sort=False)))
    if len(groups) != 1:
        groups[_ALL] = given
    by_kind = {f"{kind} ({part['set'].nunique()})": _mean(part) for kind, part in groups.items()}
    by_set = {str(name): _mean(part) for name, part in given.groupby("set", sort=False)}
    trust = {name: {_ALL: text} for name, text in (_counts(found) | _trust(given)).items()}
    return [_table("Kind (sets)", by_kind), _table("Measure", trust), _table("Set", by_set)]


def _mean(
    trials: pd.DataFrame, metric: str = "accuracy", digits: int = 1, scale: float = 100
) -> dict[str, str]:
    """For each method: the mean over the sets, and its spread over the seeds."""
    if metric not in trials:
        return {}
    seeds = scale * trials.groupby(["method", "seed"], sort=False)[metric].mean().dropna()
    by_method = seeds.groupby(level=0, sort=False)
    return {str(method): _spread(values, digits) for method, values in by_method}


def _spread(values: pd.Series, digits: int) -> str:
    mean = f"{values.mean():.{digits}f}"
    return mean if len(values) == 1 else f"{mean} ± {values.std():.{digits}f}"


def _counts(trials: pd.DataFrame) -> dict[str, str]:
    measures = {
        "AMI": _mean(trials, "ami"),
        f"count within {NEAR_COUNT}×, %": _mean(trials, "count_near", digits=0),
        "sets left as one cluster": _mean(trials, "one_cluster", scale=trials["set"].nunique()),
    }
    return {
        f"{method}: {name}": text
        for name, texts in measures.items()
        for method, text in texts.items()
    }


def _trust(trials: pd.DataFrame) -> dict[str, str]:
    """These are for the first of kronfw's rows."""
    if "stability" not in trials or trials["stability"].isna().all():
        return {}
    name = trials.dropna(subset="stability")["method"].iloc[0]
    ours = trials[trials["method"] == name]
    matrices = ours.groupby("seed")[["stability", "accuracy"]].corr("spearman")
    correlations = matrices["accuracy"].xs("stability", level=1)
    auroc = _mean(ours, "confidence_auroc", digits=3, scale=1)
    return {
        f"{name}: rank correlation of stability with accuracy": _spread(correlations, 2),
        f"{name}: AUROC of confidence": auroc.get(name, NO_FIGURE),
    }


def _table(heading: str, rows: Mapping[str, Mapping[str, str]]) -> Table:
    columns = [Column(heading, list(rows))]
    for name in dict.fromkeys(name for row in rows.values() for name in row):
        columns.append(Column(name, [row.get(name, NO_FIGURE) for row in rows.values()]))
    return tabulate({"": columns})
