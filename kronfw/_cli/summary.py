"""The short table that a job prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kronfw._cli.composition import Config
from kronfw._cli.console import stage_name
from kronfw._cli.record import with_chosen_solver
from kronfw._cli.trial import Outcome
from kronfw._fit.stability import WEAK
from kronfw._framework.kinds import PARTS
from kronfw._model.known_labels import has_classes
from kronfw._report.findings import (
    count_was_found,
    factors_text,
    good_counts,
    steps_text,
    trust_text,
    view_text,
)

_MAX_CLUSTERS = 12  # as many as fit on a line


def describe(config: Config, outcome: Outcome) -> dict[str, str]:
    """Return the rows on the data, the method and the clusters of one trial."""
    dataset, fitted = outcome.dataset, outcome.fitted
    size = f"{dataset.name}: {' × '.join(f'{side:,}' for side in dataset.X.shape)}"
    rows = {"Data": "\n".join([size, *dataset.notes])}
    sizes = (
        np.bincount(outcome.labels + 1, minlength=2)[1:]
        if fitted is None
        else fitted.cluster_sizes_
    )
    lists = {"size": sizes}
    if fitted is None:
        rows["Model"] = config["load_model"]
        rows["Clusters"] = str(np.count_nonzero(sizes))
    else:
        config = with_chosen_solver(config)
        parts = " ".join(f"{kind}={config[kind]['name']}" for kind in PARTS)
        k = f"k={fitted.k_}" + " (auto)" * (config["k"] == "auto")
        lam = f"lam={fitted.lam_:.3g} ({'auto; ' * (config['lam'] == 'auto')}the penalty's weight)"
        protocol = " protocol=paper" * (config["protocol"] == "paper")
        rows["Method"] = f"{config['method']}{protocol} {k} {lam}\n{parts}"
        rows["View"], rows["Steps"] = view_text(fitted), steps_text(fitted)
        rows["Factors"] = factors_text(fitted)
        if fitted.n_iter_:
            ending = "converged" if fitted.converged_ else "stopped short of its tolerance"
            rows["Solver"] = f"{ending} after {fitted.n_iter_:,} steps"
        rows["Clusters"] = f"{fitted.n_clusters_}{_counts(config, fitted)}"
        lists["dimension"] = fitted.cluster_dimensions_
    width = len(f"{sizes.max():,}")
    rows |= {f"  {name}": _listed(values, width) for name, values in lists.items()}
    if names := getattr(fitted, "cluster_names_", None):
        rows["  words"] = "\n".join(f"{i}: {name}" for i, name in enumerate(names[:_MAX_CLUSTERS]))
    if has_classes(outcome.model):
        classes = enumerate(outcome.model.cluster_classes_[:_MAX_CLUSTERS])
        rows["  class"] = "\n".join(f"{i}: {'(none)' if c is None else c}" for i, c in classes)
    if outliers := np.count_nonzero(outcome.labels < 0):
        rows["Outliers"] = f"{outliers:,}, labelled -1"
    return rows if fitted is None else rows | {"Trust": trust_text(fitted)}


def measured(metrics: Mapping[str, float]) -> dict[str, str]:
    """Return the rows on accuracy and cost, with the spread where there were several trials."""

    def show(key: str, digits: int, scale: float = 1) -> str:
        values = [metrics[name] for name in (key, f"{key}_std") if name in metrics]
        return " ± ".join(f"{scale * value:,.{digits}f}" for value in values)

    rows = {}
    if "accuracy" in metrics:
        rows = {
            "Accuracy": f"{show('accuracy', 2, 100)}%"
            + ", on the rows that were not known" * ("known_labels" in metrics),
            "NMI": f"{show('nmi', 4)} (normalised mutual information with the true labels)",
            "ARI": f"{show('ari', 4)} (adjusted Rand index)",
        }
    stages = ", ".join(
        f"{stage_name(key.removeprefix('seconds_'))} {value:.2f}"
        for key, value in metrics.items()
        if key.startswith("seconds_") and not key.endswith("_std") and value >= 0.005
    )
    rows["Time"] = f"{show('seconds', 2)} s" + (stages and f" ({stages})")
    return rows | {
        "Memory": f"{show('peak_memory_mb', 0)} MB at the peak, for the data and the fit"
    }


def table(rows: Mapping[str, str | None]) -> str:
    """Align the rows that have a value. Lines are not wrapped, so that paths can be copied."""
    width = max(map(len, rows)) + 2
    return "".join(
        f"{'' if index else name:{width}}{line}\n"
        for name, text in rows.items()
        for index, line in enumerate((text or "").splitlines())
    )


def _counts(config: Config, fitted: Any) -> str:
    """Say where the count came from, and which others are good."""
    if not count_was_found(fitted):
        return ", the number of true classes" * (not config["n_clusters"])
    others = [str(n) for n in good_counts(fitted) if n != fitted.n_clusters_]
    advice = f"\nother counts score nearly as well: levels=[{','.join(others[:3])}]"
    return ", found from the data" + advice * (bool(others) and not fitted.stability_ < WEAK)


def _listed(values: Iterable[int], width: int) -> str:
    texts = [f"{int(value):{width},}" for value in values]
    more = len(texts) - _MAX_CLUSTERS
    return "  ".join(texts[:_MAX_CLUSTERS]) + (f"  and {more} more" if more > 0 else "")
