"""The table and the link that end a sweep."""

from __future__ import annotations

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from kronfw._cli.composition import Config
from kronfw._runs.tracker import Tracker

COMPARED_ROWS = 5_000  # enough for two digits of agreement
_FORMATS = {
    "accuracy": "{:.2%}",
    "nmi": "{:.3f}",
    "ari": "{:.3f}",
    "stability": "{:.2f}",
    "agreement": "{:.2f}",
    "clusters": "{:g}",
    "seconds": "{:.2f}",
    "peak_memory_mb": "{:,.0f}",
}
_MOST_PAIRS = 2_000  # keeps the table of a large sweep quick


@dataclass(frozen=True)
class Sweep:
    """The keys that vary in a sweep, and the tag that its runs share."""

    keys: Sequence[str]
    id: str = field(default_factory=lambda: time.strftime("%Y%m%d-%H%M%S-") + secrets.token_hex(2))


@dataclass
class Job:
    """What a job hands back. Jobs with the same ``rows`` have ``labels`` for the same points."""

    status: int = 0
    varied: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    tracking: Config | None = None
    rows: str = ""
    labels: Any = None


def conclusion(sweep: Sweep, jobs: Sequence[Job]) -> str:
    done = [job for job in jobs if not job.status]
    ranking = "accuracy" if done and all("accuracy" in j.metrics for j in done) else "stability"
    agreement = _add_agreement(done)
    done.sort(key=lambda job: (-job.metrics.get(ranking, 0), -job.metrics.get("agreement", 0)))
    shown = [key for key in _FORMATS if any(key in job.metrics for job in done)]
    rows = [[*sweep.keys, *(key.replace("peak_memory_mb", "MB") for key in shown)]]
    rows += [[*job.varied.values(), *(_cell(job.metrics, key) for key in shown)] for job in done]
    rows += [[*job.varied.values(), "failed"] for job in jobs if job.status]
    lines = [*_aligned(rows, len(sweep.keys)), ""] if done else []
    lines.append(
        f"{len(done)} of {len(jobs)} jobs finished" + f", ranked by {ranking}." * bool(done)
    )
    if agreement is not None:
        lines.append(
            f"Runs on the same points agree to {agreement:.2f} (mean adjusted Rand index)."
        )
    if done and (tracking := done[0].tracking):
        tracker = Tracker(tracking["uri"], tracking["experiment"])
        metrics = [key for key in shown if key != "agreement"]
        lines.append(tracker.directions_to_sweep(sweep.id, sweep.keys, metrics, ranking))
    return "\n".join(lines)


def _add_agreement(jobs: Sequence[Job]) -> float | None:
    """Give each job its mean agreement with the others on the same points. Return that of all."""
    pairs = [(a, b) for a, b in combinations(jobs, 2) if a.rows == b.rows]
    scored = [
        (a, b, adjusted_rand_score(a.labels, b.labels))
        for a, b in pairs[:: len(pairs) // _MOST_PAIRS + 1]
    ]
    for job in jobs:
        job.metrics.pop("agreement", None)  # that was among its own trials
        if own := [score for a, b, score in scored if job is a or job is b]:
            job.metrics["agreement"] = float(np.mean(own))
    return float(np.mean([score for *_, score in scored])) if scored else None


def _cell(metrics: Mapping[str, float], key: str) -> str:
    names = [key, f"{key}_std"] if key == "accuracy" else [key]
    return " ± ".join(_FORMATS[key].format(metrics[name]) for name in names if name in metrics)


def _aligned(rows: list[list[str]], n_keys: int) -> list[str]:
    widths = [max(len(row[j]) for row in rows if j < len(row)) for j in range(len(rows[0]))]
    return [
        "  ".join(
            cell.ljust(width) if j < n_keys else cell.rjust(width)
            for j, (cell, width) in enumerate(zip(row, widths, strict=False))
        )
        for row in rows
    ]
