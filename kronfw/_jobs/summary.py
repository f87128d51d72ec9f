"""What a job tells the user: a short text under each of a few headings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from kronfw._config.composition import Config
from kronfw._config.parameters import with_chosen_solver
from kronfw._fit.stability import WEAK
from kronfw._framework.kinds import PARTS
from kronfw._jobs.outcome import Outcome
from kronfw._jobs.progress import stage_name
from kronfw._model.known_labels import has_classes
from kronfw._report.sentences import (
    count_was_found,
    factors_text,
    good_counts,
    steps_text,
    trust_text,
    view_text,
)

_MAX_CLUSTERS = 12  # as many as fit on a line
_MAX_OTHER_COUNTS = 3
_SHORTEST_STAGE = 0.005  # seconds; a shorter one would show as 0.00

Summary: TypeAlias = dict[str, str]
"""The texts by heading. One that is empty is not shown."""


def describe(config: Config, outcome: Outcome) -> Summary:
    """Return the rows on the data, the method and the clusters of one trial."""
    dataset = outcome.dataset
    fitted = outcome.fitted
    shape = " × ".join(f"{side:,}" for side in dataset.X.shape)
    rows = {"Data": "\n".join([f"{dataset.name}: {shape}", *dataset.notes])}
    if fitted is None:
        sizes = np.bincount(outcome.labels + 1, minlength=2)[1:]
        rows["Model"] = config["load_model"]
        rows["Clusters"] = str(np.count_nonzero(sizes))
    else:
        sizes = fitted.cluster_sizes_
        rows |= _describe_fit(config, fitted)
    rows |= _describe_clusters(outcome, sizes)
    n_outliers = np.count_nonzero(outcome.labels < 0)
    if n_outliers:
        rows["Outliers"] = f"{n_outliers:,}, labelled -1"
    if fitted is not None:
        rows["Trust"] = trust_text(fitted)
    return rows


def trials_text(seeds: range, agreements: Sequence[float]) -> str:
    """``agreements`` are those of the later trials with the first."""
    if not agreements:
        verdict = "each drew other points, so they cannot be compared"
    elif min(agreements) == 1:
        verdict = "all gave the same clusters: the seed makes no difference here"
    else:
        verdict = f"the others agree with it to {np.mean(agreements):.2f} (adjusted Rand index)"
    return f"{len(seeds)}, from seed {seeds[0]}; the clusters and files are the first's\n{verdict}"


def measured(metrics: Mapping[str, float]) -> Summary:
    """Return the rows on accuracy and cost, with the spread where there were several trials."""

    def show(key: str, digits: int, scale: float = 1) -> str:
        values = [metrics[name] for name in (key, f"{key}_std") if name in metrics]
        return " ± ".join(f"{scale * value:,.{digits}f}" for value in values)

    rows = {}
    if "accuracy" in metrics:
        rows["Accuracy"] = f"{show('accuracy', 2, 100)}%"
        if "known_labels" in metrics:
            rows["Accuracy"] += ", on the rows that were not known"
        rows["NMI"] = f"{show('nmi', 4)} (normalised mutual information with the true labels)"
        rows["ARI"] = f"{show('ari', 4)} (adjusted Rand index)"
    rows["Time"] = f"{show('seconds', 2)} s"
    stages = [
        f"{stage_name(key.removeprefix('seconds_'))} {value:.2f}"
        for key, value in metrics.items()
        if key.startswith("seconds_") and not key.endswith("_std") and value >= _SHORTEST_STAGE
    ]
    if stages:
        rows["Time"] += f" ({', '.join(stages)})"
    rows["Memory"] = f"{show('peak_memory_mb', 0)} MB at the peak, for the data and the fit"
    return rows


def _describe_fit(config: Config, fitted: Any) -> Summary:
    rows = {
        "Method": _method_text(with_chosen_solver(config), fitted),
        "View": view_text(fitted),
        "Steps": steps_text(fitted),
        "Factors": factors_text(fitted),
    }
    if fitted.n_iter_:
        ending = "converged" if fitted.converged_ else "stopped short of its tolerance"
        steps = "1 step" if fitted.n_iter_ == 1 else f"{fitted.n_iter_:,} steps"
        rows["Solver"] = f"{ending} after {steps}"
    rows["Clusters"] = _count_text(config, fitted)
    return rows


def _describe_clusters(outcome: Outcome, sizes: np.ndarray) -> Summary:
    width = len(f"{sizes.max():,}")
    rows = {"  size": _side_by_side(sizes, width)}
    if outcome.fitted is not None:
        rows["  dimension"] = _side_by_side(outcome.fitted.cluster_dimensions_, width)
    names = getattr(outcome.fitted, "cluster_names_", None)
    if names:
        rows["  words"] = _one_a_line(names)
    if has_classes(outcome.model):
        classes = ["(none)" if name is None else name for name in outcome.model.cluster_classes_]
        rows["  class"] = _one_a_line(classes)
    return rows


def _method_text(config: Config, fitted: Any) -> str:
    words = [config["method"]]
    if config["protocol"] == "paper":
        words.append("protocol=paper")
    words.append(f"k={config['k']}")
    words.append(f"lam={fitted.lam_:.3g}")
    if config["lam"] == "auto":
        words.append("(auto; the penalty's weight)")
    else:
        words.append("(the penalty's weight)")
    parts = [f"{kind}={config[kind]['name']}" for kind in PARTS]
    return f"{' '.join(words)}\n{' '.join(parts)}"


def _count_text(config: Config, fitted: Any) -> str:
    """Give the count, where it came from, and which others are good."""
    count = fitted.n_clusters_
    if not count_was_found(fitted):
        return str(count) if config["n_clusters"] else f"{count}, the number of true classes"
    text = f"{count}, found from the data"
    others = [str(n) for n in good_counts(fitted) if n != count][:_MAX_OTHER_COUNTS]
    is_unstable = fitted.stability_ < WEAK  # false if it was not measured
    if others and not is_unstable:
        text += f"\nother counts score nearly as well: levels=[{','.join(others)}]"
    return text


def _side_by_side(values: Iterable[int], width: int) -> str:
    texts = [f"{int(value):{width},}" for value in values]
    shown = texts[:_MAX_CLUSTERS]
    if len(texts) > len(shown):
        shown.append(f"and {len(texts) - len(shown)} more")
    return "  ".join(shown)


def _one_a_line(names: Sequence[Any]) -> str:
    return "\n".join(f"{number}: {name}" for number, name in enumerate(names[:_MAX_CLUSTERS]))
