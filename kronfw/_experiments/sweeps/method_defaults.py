"""A table's note on the settings that its methods brought along, where those could mislead."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from kronfw._config.overrides import key_of
from kronfw._experiments.study import Sweep
from kronfw._framework.methods import protocol_defaults
from kronfw._jobs.place import JobResult


def unasked_differences(sweep: Sweep, jobs: Sequence[JobResult], method: str) -> list[str]:
    """Return the note, if any. ``method`` names the row if no setting varies."""
    named = {key_of(override) for plan in sweep.plans for override in plan.overrides}
    if "method" in sweep.keys:
        named.add("regularizer")  # that is what a method is
    keys = sweep.setting_keys(sweep.lam_key)
    rows = {
        " ".join(plan.varied[key] for key in keys) or method: job.parts
        for plan, job in zip(sweep.plans, jobs, strict=True)
        if job.parts
    }
    found = list(_differences(rows, named))
    if not found:
        return []
    return [f"The methods' own settings, which you did not give: {'; '.join(found)}."]


def _differences(rows: dict[str, dict[str, str]], named: set[str]) -> Iterator[str]:
    paper = protocol_defaults("paper")
    follows_paper = any(parts["protocol"] == "paper" for parts in rows.values())
    if "protocol" in named and len({parts["protocol"] for parts in rows.values()}) > 1:
        named = named | set(paper)
    for key in next(iter(rows.values()), {}):
        if key in named:
            continue
        users = defaultdict(list)  # the rows that have each value
        for name, parts in rows.items():
            users[parts[key]].append(name)
        if len(users) > 1:
            yield ", ".join(f"{key}={value} ({', '.join(users[value])})" for value in users)
        elif follows_paper and key in paper and str(paper[key]) not in users:
            yield f"{key}={next(iter(users))}, where protocol=paper has {paper[key]}"
