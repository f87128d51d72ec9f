"""What the summary, the pictures and the page all describe, and their shared sentences."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups
from kronfw._data import Dataset
from kronfw._fit.stability import WEAK
from kronfw._fit.views import VIEWS
from kronfw._model.state import State, Trace
from kronfw._report.layout import map_of
from kronfw._report.names import Name, names_of
from kronfw._report.scores import scores
from kronfw._report.traits import Trait, traits_of

FIRM, FAIR = 0.85, 0.6  # stabilities above which all, and most, of the clusters repeat
_MAX_COUNTS = 3
CLOSE = 1.0  # a lead in score below this says little
_EXEMPLARS, _SAMPLE = 5, 2_000  # of each cluster
QUICK_LEVELS = 100_000  # points; the finer levels of more take seconds to work out


@dataclass(frozen=True)
class Findings:
    """Labels for a data set. ``applied`` says that the model was fitted on other rows.

    ``original`` is the data before a Pipeline's earlier steps, which describes the clusters better.
    """

    dataset: Dataset
    model: Any
    labels: np.ndarray
    confidence: Any
    applied: bool = False
    original: Dataset | None = field(default=None, kw_only=True)

    @property
    def fitted(self) -> Any:
        """The model, if kronfw fitted it on these very rows."""
        return None if self.applied else self.model

    @property
    def state(self) -> State:
        """Of the model, which there must be."""
        return self.model._state

    @property
    def kind(self) -> str | None:
        """What the model takes the rows for."""
        return self.model and self.state.preprocessor.kind

    @property
    def trace(self) -> Trace | None:
        """A saved model has none."""
        return self.fitted and self.state.trace

    @property
    def graph(self) -> Any:
        return self.trace and self.trace.graph

    @cached_property
    def scores(self) -> dict[str, float]:
        """Against the true labels, on the rows whose classes the fit was not told."""
        if (y := self.dataset.y) is None:
            return {}
        has_label = self.dataset.scored
        scored = np.ones(len(y), bool) if has_label is None else has_label.copy()
        if self.trace:
            scored[self.trace.known_rows] = False
        return scores(y[scored], self.labels[scored]) if scored.any() else {}

    @cached_property
    def map(self) -> tuple[np.ndarray, ...]:
        """Some rows, and their positions on a plane."""
        embedding = None if self.graph is None else self.model._spectrum.vectors
        return map_of(self.state, self.dataset.X, self.labels, embedding)

    @cached_property
    def texts(self) -> np.ndarray | None:
        """The rows, if they are texts."""
        if self.original is not None:
            return self.original.X if self.original.X.ndim == 1 else None
        if self.dataset.X is None or self.kind != "texts":
            return None
        return self.state.preprocessor.as_kind(self.state.preprocessor.select(self.dataset.X))

    @cached_property
    def traits(self) -> dict[int, list[Trait]]:
        return traits_of(self.original or self.dataset, self.texts, self.labels)

    @cached_property
    def names(self) -> dict[int, Name]:
        return names_of(self.traits, self.model)

    @cached_property
    def known_clusters(self) -> set[int]:
        """Those whose names begin with a class that the user gave."""
        classes = getattr(self.model, "cluster_classes_", ())
        return {cluster for cluster, known in enumerate(classes) if known is not None}

    @cached_property
    def samples(self) -> dict[int, np.ndarray]:
        """Random rows of each cluster, and of the outliers as cluster −1."""
        return dict(enumerate(sample_groups(self.labels + 1, _SAMPLE, Context(1)), start=-1))

    @cached_property
    def exemplars(self) -> dict[int, np.ndarray]:
        """The most typical rows of each cluster: the fit's choice, or else the most confident."""
        found = dict(enumerate(getattr(self.fitted, "exemplars_", ())))
        for cluster, rows in self.samples.items():
            if not len(found.get(cluster, ())):
                order = np.argsort(-np.asarray(self.confidence[rows]), kind="stable")
                found[cluster] = rows[order[:_EXEMPLARS]]
        return found


class WithoutRows(Findings):
    """What may be shown to those who may see no row: no values, ids, classes or clusters' names."""

    @classmethod
    def of(cls, found: Findings) -> WithoutRows:
        no_rows = Dataset(found.dataset.name, None)
        return cls(no_rows, found.model, found.labels, None, found.applied)

    @cached_property
    def names(self) -> dict[int, Name]:
        return {}


def view_text(fitted: Any) -> str:
    """Say which view gave the labels, and how the others scored."""
    text = f"{fitted.view_}: {VIEWS[fitted.view_].about}"
    if len(scores := fitted.view_scores_) < 2:
        return text
    best, second, *_ = sorted(scores.values(), reverse=True)
    call = "a close call" if best - second < CLOSE else "a clear lead"
    lines = [text, f"the best of {len(scores)} ways to represent the data ({call}). Their scores:"]
    names = sorted(scores, key=lambda name: name != fitted.view_)  # first, even in a tie
    lines += [f"{scores[name]:6.1f}  {name}: {VIEWS[name].about}" for name in names]
    return "\n".join(lines)


def steps_text(fitted: Any) -> str:
    """List what was done to the data, from the rows to the labels."""
    state: State = fitted._state
    features, lift = state.projection.features, state.projection.lift
    steps = [f"features: {features.summary_ or 'those that you chose'}"]
    if lift is not None:
        steps[0] += f"; centred, on {lift.basis.shape[1]} principal axes"
    if state.repairs_errors:
        steps.insert(0, "repair: corrupt entries, from the flats that a first pass found")
    if encoder := state.preprocessor.encoder:
        steps.insert(0, f"encoding: {encoder.summary_ or 'by the features that you chose'}")
    steps += state.trace.steps if state.trace else []
    return "\n".join(f"{number}. {step}" for number, step in enumerate(steps, start=1))


def factors_text(fitted: Any) -> str:
    """Give the factors' shapes, and what the solver says of them."""
    solution = fitted._state.trace and fitted._state.trace.graph.solution
    summary = solution.summary if solution else ""
    shapes = " ⊗ ".join(f"{rows}×{columns}" for rows, columns in fitted.factor_sizes_)
    return f"{shapes}\n{summary}" if hasattr(fitted, "factors_") else summary or shapes


def count_was_found(fitted: Any) -> bool:
    """Among very few rows, or many plain subspaces, no count is scored."""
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
    elif fitted.stability_ >= FAIR:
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
    peaks = (values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])
    good = counts[peaks & (values[1:-1] > values.max() - CLOSE)]
    return sorted(map(int, good), key=lambda count: -scores[count])[: _MAX_COUNTS + 1]
