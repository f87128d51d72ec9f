"""The table of settings by data sets: means, the best, mean ranks and paired tests."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from kronfw._experiments.tables.results import Result, compares_solutions, is_automatic, trials_text
from kronfw._experiments.tables.statistics import against_the_best, over_seeds, over_sets
from kronfw._experiments.tables.table import (
    LOWER,
    NO_FIGURE,
    SIGNIFICANCE,
    Column,
    Entry,
    Table,
    tabulate,
)

_OPTIMALITY = "Optimality: how far C is from the minimum, from 0 to 1, in the worst trial."

Grid = Sequence[Sequence[Result]]
"""A row for each setting, and a column for each set."""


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
    most_trials = max(len(result.trials) for result in results)
    sections = {}
    remarks: list[str] = []
    for title, chosen in _sections(results, metric, lam_key).items():
        cells = {(result.setting, result.data): result for result in chosen}
        grid = [[cells.get((s, name), Result(s, name, {})) for name in sets] for s in settings]
        columns = [Column(key, [setting[j] for setting in settings]) for j, key in enumerate(keys)]
        for j, name in enumerate(sets):
            on_set = [row[j] for row in grid]
            columns.append(Column(name, _scores(on_set, metric, most_trials, lam_key)))
        if len(sets) > 1:
            summary, remark = _over_all_sets(grid, metric)
            columns += summary
            if remark and remark not in remarks:
                remarks.append(remark)
        if compares_solutions(keys):
            columns.append(Column("Optimality", list(map(_worst_optimality, grid))))
        if times_by_set:
            for j, name in enumerate(sets):
                columns.append(Column(f"Seconds, {name}", [_seconds([row[j]]) for row in grid]))
        else:
            columns.append(Column("Seconds", list(map(_seconds, grid))))
        sections[title] = columns
    if compares_solutions(keys):
        remarks.append(_OPTIMALITY)
    legend = _legend(metric, most_trials, lam_key)
    return tabulate(sections, n_labels=len(keys), legend=[legend], remarks=remarks)


def _sections(
    results: Sequence[Result], metric: str, lam_key: str | None
) -> dict[str, Sequence[Result]]:
    """Return the results under each title. Where a cell has several, the last counts."""
    if not lam_key:
        return {"": results}
    automatic = [result for result in results if is_automatic(lam_key, result.position)]
    # The automatic λ comes again at the end, so that it wins a tie.
    ascending = sorted(
        [*results, *automatic], key=lambda result: np.nan_to_num(result.mean(metric), nan=-np.inf)
    )
    how = "with the true labels" if metric == "accuracy" else f"by {metric}"
    return {"Automatic λ": automatic, f"Best λ for each set, chosen {how}": ascending}


def _scores(
    results: Sequence[Result], metric: str, most_trials: int, lam_key: str | None
) -> list[Entry]:
    """Return one set's column. The best are in bold only if some others are significantly lower."""
    scored = [result for result in results if result.percents(metric)]
    lower = set()
    if scored:
        best = max(scored, key=lambda result: result.mean(metric))
        others = [result for result in scored if result is not best]
        tests = [over_seeds(best.trials, other.trials, metric) for other in others]
        for other, p in zip(others, against_the_best(tests), strict=True):
            if p < SIGNIFICANCE:
                lower.add(other.setting)
    entries = []
    for result in results:
        is_lower = result.setting in lower
        is_best = bool(lower) and not is_lower
        entries.append(_score(result, metric, is_best, is_lower, most_trials, lam_key))
    return entries


def _score(
    result: Result, metric: str, best: bool, lower: bool, most_trials: int, lam_key: str | None
) -> Entry:
    n_trials = len(result.percents(metric))
    if not n_trials:
        why = f"no {metric}" if result.trials else "no result"
        return Entry(why, fields={"": "", "sd": "", "trials": 0, "note": why})
    marks = {
        "best": best,
        "significantly below the best": lower,
        "all trials gave the same scores": result.is_alike,
        "the solver did not converge": not result.converged,
    }
    spread = result.spread(metric)
    fields: dict[str, float | str] = {
        "": result.mean(metric),
        "sd": "" if math.isnan(spread) else spread,
        "trials": n_trials,
        "note": "; ".join(mark for mark, holds in marks.items() if holds),
    }
    remarks: list[str] = []
    if lam_key:
        fields[lam_key] = result.position
        if lam_key == "lam_scale" and not is_automatic(lam_key, result.position):
            remarks.append(f"×{result.position}")
        if result.values("lam"):  # what the grid's value came to in each trial
            fields["λ"] = float(np.mean(result.values("lam")))
            remarks.append(f"λ={fields['λ']:.3g}")
    if n_trials < most_trials:
        remarks.append(trials_text(n_trials))
    text = result.text(metric)
    if lower:
        text += LOWER
    if remarks:
        text += f" ({', '.join(remarks)})"
    return Entry(text, best, fields)


def _over_all_sets(grid: Grid, metric: str) -> tuple[list[Column], str]:
    """Return the columns of each setting's mean, mean rank and p, and a remark on them."""
    means = np.array([[result.mean(metric) for result in row] for row in grid])
    ranked = np.flatnonzero(np.isfinite(means).any(axis=1))
    complete_sets = np.isfinite(means[ranked]).all(axis=0)
    means = means[ranked][:, complete_sets]
    overall, ranks, p_values = np.full((3, len(grid)), np.nan)
    if means.size:
        overall[ranked] = means.mean(axis=1)
        ranks[ranked] = rankdata(-means, axis=0).mean(axis=1)
        best, *others = np.lexsort((-overall[ranked], ranks[ranked]))
        tests = [over_sets(means[best], means[other]) for other in others]
        p_values[ranked[others]] = against_the_best(tests)
        remark = _remark_on_ranks(len(ranked), means.shape[1], len(grid[0]))
    else:
        remark = "No set has a result for every setting, so there are no ranks."
    is_lower = p_values < SIGNIFICANCE
    is_best = is_lower.any() & ~is_lower
    rank_cells = [_number(rank, bold=bool(bold)) for rank, bold in zip(ranks, is_best, strict=True)]
    columns = [
        Column("Mean", [_number(mean) for mean in overall]),
        Column("Mean rank", rank_cells),
        Column("p", [_number(p, "{:.3g}") for p in p_values]),
    ]
    return columns, remark


def _remark_on_ranks(n_settings: int, n_complete: int, n_sets: int) -> str:
    sentences = []
    if n_complete < n_sets:
        sentences.append(
            f"Means, ranks and p use the {n_complete} of {n_sets} sets with no result missing."
        )
    if n_settings > 1:
        sentences.append(
            "p: Wilcoxon's signed-rank test over the sets, against the best mean rank, "
            "with Holm's correction for all pairs."
        )
        # Even a loss on every set has a p of 2 / 2ⁿ.
        needed = math.floor(math.log2(2 * math.comb(n_settings, 2) / SIGNIFICANCE)) + 1
        if n_complete < needed:
            sentences.append(f"It takes {needed} sets for p to fall below {SIGNIFICANCE}.")
    return " ".join(sentences)


def _worst_optimality(row: Sequence[Result]) -> Entry:
    values = [value for result in row for value in result.values("optimality")]
    return _number(max(values, default=math.nan), "{:.1e}")


def _seconds(row: Sequence[Result]) -> Entry:
    times = [result.seconds for result in row if result.trials]
    return _number(float(np.mean(times)) if times else math.nan)


def _number(value: float, form: str = "{:.2f}", *, bold: bool = False) -> Entry:
    if math.isnan(value):
        return Entry(NO_FIGURE, fields={"": ""})
    text = form.format(value)
    return Entry(text, bold, {"": float(text)})


def _legend(metric: str, n_trials: int, lam_key: str | None) -> str:
    over = f"as mean ± standard deviation of {n_trials} trials" if n_trials > 1 else "of one trial"
    sentences = [
        f"{metric.capitalize()} in %, {over}.",
        "Seconds are the method's own in a fit, without model selection and diagnosis.",
    ]
    if lam_key == "lam_scale":
        sentences.append("× gives the multiple of the automatic λ.")
    return " ".join(sentences)
