"""The table of a sweep on one data set: a row for each job, best first."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from kronfw._cli.sweep.board import Job
from kronfw._cli.sweep.plan import Sweep
from kronfw._cli.tables.results import ALIKE, UNCONVERGED, compares_solutions, notes_on
from kronfw._cli.tables.statistics import all_alike
from kronfw._cli.tables.table import Entry, Table

_FORMATS = {
    "accuracy": "{:.2%}",
    "nmi": "{:.3f}",
    "ari": "{:.3f}",
    "stability": "{:.2f}",
    "agreement": "{:.2f}",
    "clusters": "{:g}",
    "lam": "{:.3g}",
    "optimality": "{:.1e}",
    "method_seconds": "{:.2f}",
    "seconds": "{:.2f}",
    "peak_memory_mb": "{:,.0f}",
}
_HEADINGS = {"lam": "λ", "method_seconds": "own seconds", "peak_memory_mb": "MB"}
_MOST_PAIRS = 2_000  # keeps the table of a large sweep quick


class Ranking(NamedTuple):
    table: Table
    metric: str  # that the jobs are ranked by
    logged: list[str]  # the table's metrics that the runs have too
    agreement: float | None  # between all jobs on the same points


def ranking(sweep: Sweep, jobs: Sequence[Job]) -> Ranking:
    done = [job for job in jobs if not job.status]
    metric = "accuracy" if all("accuracy" in job.metrics for job in done) else "stability"
    agreement = _add_agreement(done)
    shown = [key for key in _FORMATS if any(key in job.metrics for job in done)]
    if "lam" in shown and not sweep.lam_key:
        shown.remove("lam")
    if "optimality" in shown and not compares_solutions(sweep.keys):
        shown.remove("optimality")

    def place(number: int) -> tuple[float, ...]:
        job = jobs[number]
        return bool(job.status), -job.metrics.get(metric, 0), -job.metrics.get("agreement", 0)

    rows = []
    for number in sorted(range(len(jobs)), key=place):
        plan, job = sweep.plans[number], jobs[number]
        cells = [_cell(job, key) for key in shown]
        cells = ["failed", *[""] * len(shown)][: len(shown)] if job.status else cells
        labels = [plan.data] * sweep.compares + [plan.varied.get(key, "") for key in sweep.keys]
        rows.append(list(map(Entry, [*labels, *cells])))
    keys = ["set"] * sweep.compares + [*sweep.keys]
    header = [*keys, *(_HEADINGS.get(key, key) for key in shown)]
    texts = " ".join(entry.text for row in rows for entry in row[len(keys) :])
    logged = [key for key in shown if key != "agreement"]
    return Ranking(Table(header, {"": rows}, notes_on(texts), len(keys)), metric, logged, agreement)


def _add_agreement(jobs: Sequence[Job]) -> float | None:
    """Give each job its mean agreement with the others on the same points. Return that of all."""
    pairs = [(a, b) for a, b in combinations(jobs, 2) if a.rows and a.rows == b.rows]
    scored = [
        (a, b, adjusted_rand_score(a.labels, b.labels))
        for a, b in pairs[:: len(pairs) // _MOST_PAIRS + 1]
    ]
    for job in jobs:
        job.metrics.pop("agreement", None)  # that was among its own trials
        if own := [score for a, b, score in scored if job is a or job is b]:
            job.metrics["agreement"] = float(np.mean(own))
    return float(np.mean([score for *_, score in scored])) if scored else None


def _cell(job: Job, key: str) -> str:
    names = [key, f"{key}_std"] if key == "accuracy" else [key]
    texts = [_FORMATS[key].format(job.metrics[name]) for name in names if name in job.metrics]
    alike = len(texts) > 1 and all_alike(job.trials.values())
    text = texts[0] + ALIKE if alike else " ± ".join(texts)
    is_score = key == ("accuracy" if "accuracy" in job.metrics else "stability")
    return text + UNCONVERGED if is_score and job.metrics.get("converged", 1) < 1 else text
