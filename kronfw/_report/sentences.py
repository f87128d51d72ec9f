"""The sentences about a fit that the summary, the page and the run all use."""

from __future__ import annotations

from typing import Any

import numpy as np

from kronfw._fit.stability import WEAK
from kronfw._fit.views import VIEWS
from kronfw._model.state import State

FIRM = 0.85  # the stability above which all the clusters repeat
_FAIR = 0.6  # and above which most of them do
_CLOSE = 1.0  # a lead in score below this says little
_OTHER_COUNTS = 3  # that are suggested beside the one that was found


def view_text(fitted: Any) -> str:
    """Say which view gave the labels, and how the others scored."""
    text = f"{fitted.view_}: {VIEWS[fitted.view_].about}"
    scores = fitted.view_scores_
    if len(scores) < 2:
        return text
    best, second, *_ = sorted(scores.values(), reverse=True)
    call = "a close call" if best - second < _CLOSE else "a clear lead"
    lines = [text, f"the best of {len(scores)} ways to represent the data ({call}). Their scores:"]
    names = sorted(scores, key=lambda name: name != fitted.view_)  # first, even in a tie
    lines += [f"{scores[name]:6.1f}  {name}: {VIEWS[name].about}" for name in names]
    return "\n".join(lines)


def steps_text(fitted: Any) -> str:
    """List what was done to the data, from the rows to the labels."""
    state: State = fitted._state
    encoder = state.preprocessor.encoder
    lift = state.projection.lift
    steps = []
    if encoder:
        steps.append(f"encoding: {encoder.summary_ or 'by the features that you chose'}")
    if state.repairs_errors:
        steps.append("repair: corrupt entries, from the flats that a first pass found")
    features = state.projection.features.summary_ or "those that you chose"
    if lift is not None:
        features += f"; centred, on {lift.basis.shape[1]} principal axes"
    steps.append(f"features: {features}")
    if state.trace:
        steps += state.trace.steps
    return "\n".join(f"{number}. {step}" for number, step in enumerate(steps, start=1))


def factors_text(fitted: Any) -> str:
    """Give the factors' shapes, and what the solver says of them."""
    trace = fitted._state.trace
    summary = trace.graph.solution.summary if trace else ""
    shapes = " ⊗ ".join(f"{rows}×{columns}" for rows, columns in fitted.factor_sizes_)
    if hasattr(fitted, "factors_"):
        return f"{shapes}\n{summary}"
    return summary or shapes


def count_was_found(fitted: Any) -> bool:
    """Among very few rows, or many well separated subspaces, no count is scored."""
    is_range = np.ndim(fitted.n_clusters) == 1 and len(set(fitted.n_clusters)) > 1
    return bool(fitted.count_scores_) or is_range or str(fitted.n_clusters) == "auto"


def trust_text(fitted: Any) -> str:
    if np.isnan(fitted.stability_) and fitted.n_clusters_ > 1:
        return "not measured, as diagnose=false"
    if fitted.n_clusters_ == 1:
        advice = "No structure was found. To split the data anyway, give n_clusters."
        return advice if count_was_found(fitted) else ""
    advice = "another n_clusters" if count_was_found(fitted) else "n_clusters=auto"
    advice = f"Try {advice}, outliers=true, or features that suit the data."
    if fitted.stability_ >= FIRM:
        verdict = "a new fit on part of the rows finds the same clusters."
    elif fitted.stability_ >= _FAIR:
        verdict = "a new fit finds most of these clusters. Check the points of low confidence."
    elif fitted.stability_ >= WEAK:
        verdict = f"a new fit finds only some of these clusters. {advice}"
    else:
        verdict = f"do not rely on these clusters. {advice}"
    return f"stability {fitted.stability_:.2f} of 1: {verdict}"


def good_counts(fitted: Any) -> list[int]:
    """Return the count that was found, and other peaks of the score that come close to it."""
    scores = fitted.count_scores_
    counts = np.array(sorted(scores), int)
    values = np.array([-np.inf, *map(scores.get, counts), -np.inf])
    inner = values[1:-1]
    is_peak = (inner >= values[:-2]) & (inner > values[2:])
    good = counts[is_peak & (inner > values.max() - _CLOSE)]
    return sorted(map(int, good), key=lambda count: -scores[count])[: 1 + _OTHER_COUNTS]
