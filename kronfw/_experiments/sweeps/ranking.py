"""The table of a sweep on one data set: a row for each job, best first."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from sklearn.metrics import adjusted_rand_score

from kronfw._experiments.study import Sweep
from kronfw._experiments.tables.results import compares_solutions
from kronfw._experiments.tables.statistics import all_alike
from kronfw._experiments.tables.table import ALIKE, UNCONVERGED, Column, Table, tabulate
from kronfw._jobs.place import JobResult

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


class Overview(NamedTuple):
    """A sweep's table, and the columns that show the same in the MLflow UI."""

    table: Table
    metric: str  # that the jobs are judged by
    parameters: Sequence[str]
    metrics: Sequence[str]
    ending: str = "."  # of the sentence that counts the finished jobs


def ranking(sweep: Sweep, jobs: Sequence[JobResult]) -> Overview:
    done = [job for job in jobs if not job.status]
    metric = "accuracy" if all("accuracy" in job.metrics for job in done) else "stability"
    agreement = _add_agreement(done)
    shown = _shown_metrics(sweep, done)

    def rank(number: int) -> tuple[float, ...]:
        job = jobs[number]
        return bool(job.status), -job.metrics.get(metric, 0), -job.metrics.get("agreement", 0)

    order = sorted(range(len(jobs)), key=rank)
    plans = [sweep.plans[number] for number in order]
    labels = [Column(key, [plan.varied.get(key, "") for plan in plans]) for key in sweep.keys]
    if sweep.compares:
        labels.insert(0, Column("set", [plan.data for plan in plans]))
    figures = []
    for key in shown:
        if_failed = "failed" if key == shown[0] else ""
        cells = [if_failed if jobs[n].status else _cell(jobs[n], key) for n in order]
        figures.append(Column(_HEADINGS.get(key, key), cells))
    table = tabulate({"": [*labels, *figures]}, n_labels=len(labels))

    ending = f", ranked by {metric}." if metric in shown else "."
    if agreement is not None:
        ending += f"\nRuns on the same points agree to {agreement:.2f} (mean adjusted Rand index)."
    logged = [key for key in shown if key != "agreement"]
    return Overview(table, metric, sweep.keys, logged, ending)


def _shown_metrics(sweep: Sweep, jobs: Sequence[JobResult]) -> list[str]:
    found = {key for job in jobs for key in job.metrics}
    if not sweep.lam_key:
        found.discard("lam")
    if not compares_solutions(sweep.keys):
        found.discard("optimality")
    return [key for key in _FORMATS if key in found]


def _add_agreement(jobs: Sequence[JobResult]) -> float | None:
    """Give each job its mean agreement with the others on the same points. Return that of all."""
    pairs = [(a, b) for a, b in combinations(jobs, 2) if a.digest and a.digest == b.digest]
    step = len(pairs) // _MOST_PAIRS + 1
    scored = [(a, b, adjusted_rand_score(a.labels, b.labels)) for a, b in pairs[::step]]
    for job in jobs:
        job.metrics.pop("agreement", None)  # that was among its own trials
        own = [score for a, b, score in scored if job is a or job is b]
        if own:
            job.metrics["agreement"] = float(np.mean(own))
    if not scored:
        return None
    return float(np.mean([score for _, _, score in scored]))


def _cell(job: JobResult, key: str) -> str:
    if key not in job.metrics:
        return ""
    text = _FORMATS[key].format(job.metrics[key])
    if key == "accuracy" and "accuracy_std" in job.metrics:
        spread = _FORMATS[key].format(job.metrics["accuracy_std"])
        text += ALIKE if all_alike(job.trials.values()) else f" ± {spread}"
    score = "accuracy" if "accuracy" in job.metrics else "stability"
    if key == score and job.metrics.get("converged", 1) < 1:
        text += UNCONVERGED
    return text
