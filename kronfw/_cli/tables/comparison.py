"""The table of settings by data sets: means, the best, mean ranks and paired tests."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from kronfw._cli.tables.results import Result, compares_solutions, notes_on
from kronfw._cli.tables.statistics import against_the_best, over_seeds, over_sets
from kronfw._cli.tables.table import Entry, Table

AUTOMATIC = {"lam_scale": "1", "lam": "auto"}
"""The keys that set λ, and the value with which each leaves it automatic."""

_LOWER = "↓"
_LEVEL = 0.05
_OPTIMALITY = "Optimality: how far C is from the minimum, from 0 to 1, in the worst trial."
_SUMMARY = ("Mean", "Mean rank", "p")


def is_automatic(lam_key: str, value: str) -> bool:
    return re.sub(r"\.0*$", "", value) == AUTOMATIC[lam_key]  # 1.0 is 1


def comparison(
    keys: Sequence[str],
    results: Sequence[Result],
    metric: str,
    lam_key: str | None = None,
    *,
    times_by_set: bool = False,
) -> Table:
    """``keys`` head the settings. A ``lam_key`` gives the automatic and best λ a section each."""
    settings = list(dict.fromkeys(result.setting for result in results))
    sets = list(dict.fromkeys(result.data for result in results))
    chosen = {"": list(results)}
    if lam_key:
        automatic = [result for result in results if is_automatic(lam_key, result.position)]
        # The last one for a cell counts, so a tie goes to the automatic λ.
        ascending = sorted(
            [*results, *automatic], key=lambda r: np.nan_to_num(r.mean(metric), nan=-np.inf)
        )
        by = "with the true labels" if metric == "accuracy" else f"by {metric}"
        chosen = {"Automatic λ": automatic, f"Best λ for each set, chosen {by}": ascending}
    most = max(len(result.trials) for result in results)
    sections, remarks, shows_optimality = {}, [], compares_solutions(keys)

    def costs(row: Sequence[Result]) -> list[Entry]:
        times = [_seconds([result]) for result in row] if times_by_set else [_seconds(row)]
        worst = max((x for result in row for x in result.values("optimality")), default=math.nan)
        return [_number(worst, "{:.1e}"), *times] if shows_optimality else times

    for title, some in chosen.items():
        cells = {(result.setting, result.data): result for result in some}
        grid = [[cells.get((s, name), Result(s, name, {})) for name in sets] for s in settings]
        columns = [_column(column, metric, most, lam_key) for column in zip(*grid, strict=True)]
        summaries, remark = _summaries(grid, metric) if len(sets) > 1 else ([[]] * len(grid), "")
        sections[title] = [
            [*map(Entry, setting), *entries, *summary, *costs(row)]
            for setting, entries, summary, row in zip(
                settings, zip(*columns, strict=True), summaries, grid, strict=True
            )
        ]
        remarks.append(remark)
    texts = " ".join(e.text for rows in sections.values() for row in rows for e in row[len(keys) :])
    notes = [*_legend(metric, most, texts, lam_key), *filter(None, dict.fromkeys(remarks))]
    header = [*keys, *sets, *_SUMMARY * (len(sets) > 1), *["Optimality"] * shows_optimality]
    header += [f"Seconds, {name}" for name in sets] if times_by_set else ["Seconds"]
    notes += [_OPTIMALITY] * shows_optimality
    return Table(header, sections, notes, len(keys))


def _column(results: Sequence[Result], metric: str, most: int, lam_key: str | None) -> list[Entry]:
    scored = [result for result in results if result.percents(metric)]
    top = max((result.mean(metric) for result in scored), default=math.nan)
    best = next((result for result in scored if result.mean(metric) == top), None)
    others = [result for result in scored if result is not best]
    tests = against_the_best(
        [over_seeds(best.trials, other.trials, metric) for other in others] if best else []
    )
    lower = {r.setting for r, p in zip(others, tests, strict=True) if p < _LEVEL}
    leaders = {r.setting for r in scored} - lower if lower else set()
    return [
        _entry(r, metric, r.setting in leaders, r.setting in lower, most, lam_key) for r in results
    ]


def _entry(
    result: Result, metric: str, best: bool, lower: bool, most: int, lam_key: str | None
) -> Entry:
    n, spread = len(result.percents(metric)), result.spread(metric)
    if not n:
        why = f"no {metric}" if result.trials else "no result"
        return Entry(why, fields={"": "", "sd": "", "trials": 0, "note": why})
    marks = {
        "best": best,
        "significantly below the best": lower,
        "all trials gave the same scores": result.is_alike,
        "the solver did not converge": not result.converged,
    }
    fields: dict[str, float | str] = {
        "": result.mean(metric),
        "sd": "" if math.isnan(spread) else spread,
        "trials": n,
        "note": "; ".join(mark for mark, holds in marks.items() if holds),
    }
    remarks = [f"{n} trial{'s' * (n > 1)}"] if n < most else []
    if lam_key:
        lam_remarks, lam_fields = _lam(result, lam_key)
        remarks, fields = lam_remarks + remarks, fields | lam_fields
    text = result.text(metric) + (_LOWER if lower else "")
    return Entry(f"{text} ({', '.join(remarks)})" if remarks else text, best, fields)


def _lam(result: Result, lam_key: str) -> tuple[list[str], dict[str, float | str]]:
    """Give the grid's value, and the λ that came of it, as a mean over the trials."""
    remarks = []
    fields: dict[str, float | str] = {lam_key: result.position}
    if lam_key == "lam_scale" and not is_automatic(lam_key, result.position):
        remarks.append(f"×{result.position}")
    if weights := result.values("lam"):
        fields["λ"] = float(np.mean(weights))
        remarks.append(f"λ={fields['λ']:.3g}")
    return remarks, fields


def _summaries(grid: Sequence[Sequence[Result]], metric: str) -> tuple[list[list[Entry]], str]:
    """Return each row's mean, mean rank and p, and a note on them."""
    means = np.array([[result.mean(metric) for result in row] for row in grid])
    rows = np.flatnonzero(np.isfinite(means).any(axis=1))
    means = means[rows][:, np.isfinite(means[rows]).all(axis=0)]
    entries = [[_number(math.nan)] * 3 for _ in grid]
    if not means.size:
        return entries, "No set has a result for every setting, so there are no ranks."
    ranks, overall = rankdata(-means, axis=0).mean(axis=1), means.mean(axis=1)
    best, *others = np.lexsort((-overall, ranks))
    p_values = against_the_best([over_sets(means[best], means[i]) for i in others])
    tests = dict(zip(others, p_values, strict=True))
    lower = {i for i, p in tests.items() if p < _LEVEL}
    for i, row in enumerate(rows):
        entries[row] = [
            _number(overall[i]),
            _number(ranks[i], bold=bool(lower) and i not in lower),
            _number(tests.get(i, math.nan), "{:.3g}"),
        ]
    n_sets, notes = means.shape[1], []
    if n_sets < len(grid[0]):
        notes.append(
            f"Means, ranks and p use the {n_sets} of {len(grid[0])} sets with no result missing."
        )
    if others:
        notes.append(
            "p: Wilcoxon's signed-rank test over the sets, against the best mean rank, "
            "with Holm's correction for all pairs."
        )
        # Even a loss on every set has a p of 2 / 2ⁿ.
        if n_sets < (needed := math.floor(math.log2(2 * math.comb(len(rows), 2) / _LEVEL)) + 1):
            notes.append(f"It takes {needed} sets for p to fall below {_LEVEL}.")
    return entries, " ".join(notes)


def _seconds(row: Sequence[Result]) -> Entry:
    times = [result.seconds for result in row if result.trials]
    return _number(float(np.mean(times)) if times else math.nan)


def _number(value: float, form: str = "{:.2f}", *, bold: bool = False) -> Entry:
    if math.isnan(value):
        return Entry("–", fields={"": ""})
    return Entry(form.format(value), bool(bold), {"": float(form.format(value))})


def _legend(metric: str, n_trials: int, texts: str, lam_key: str | None) -> list[str]:
    over = f"as mean ± standard deviation of {n_trials} trials" if n_trials > 1 else "of one trial"
    first = f"{metric.capitalize()} in %, {over}. Seconds are the method's "
    first += "own in a fit, without model selection and diagnosis."
    if lam_key == "lam_scale":
        first += " × gives the multiple of the automatic λ."
    lower = (
        f"{_LOWER} Below the set's best, by a paired t-test over the seeds with Holm's "
        f"correction for all pairs, at {_LEVEL}. The others are then in bold."
    )
    return [first, *([lower] if _LOWER in texts else []), *notes_on(texts)]
