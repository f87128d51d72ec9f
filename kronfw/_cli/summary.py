"""The short table that a job prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from kronfw._cli.composition import Config
from kronfw._cli.record import factor_sizes, view_text
from kronfw._cli.trial import Outcome
from kronfw._fit.pipeline import WEAK
from kronfw._framework.kinds import PARTS

_MAX_CLUSTERS = 12
_MAX_COUNTS = 3
_QUICK_LEVELS = 100_000  # points; the levels of more would delay the summary
_FIRM, _FAIR = 0.85, 0.6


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
        parts = " ".join(f"{kind}={config[kind]['name']}" for kind in PARTS)
        k = f"k={fitted.k_}{' (auto)' * (config['k'] == 'auto')}"
        rows["Method"] = f"{config['method']} {k} lam={fitted.lam_:.3g}\n{parts}"
        rows["View"] = view_text(fitted)
        rows["Factors"] = ": ".join(
            filter(None, [factor_sizes(outcome), fitted._graph.solution.summary])
        )
        rows["Clusters"] = f"{fitted.n_clusters_}{_counts(config, fitted)}"
        lists["dimension"] = fitted.cluster_dimensions_
    width = len(f"{sizes.max():,}")
    rows |= {f"  {name}": _listed(values, width) for name, values in lists.items()}
    if names := getattr(fitted, "cluster_names_", None):
        rows["  words"] = "\n".join(f"{i}: {name}" for i, name in enumerate(names[:_MAX_CLUSTERS]))
    if outliers := np.count_nonzero(outcome.labels < 0):
        rows["Outliers"] = f"{outliers:,}, labelled -1"
    return rows if fitted is None else rows | {"Trust": _trust(fitted)}


def measured(metrics: Mapping[str, float]) -> dict[str, str]:
    """Return the rows on accuracy and cost, with the spread where there were several trials."""

    def show(key: str, digits: int, scale: float = 1) -> str:
        values = [metrics[name] for name in (key, f"{key}_std") if name in metrics]
        return " ± ".join(f"{scale * value:,.{digits}f}" for value in values)

    rows = {}
    if "accuracy" in metrics:
        rows = {
            "Accuracy": f"{show('accuracy', 2, 100)}%",
            "NMI": show("nmi", 4),
            "ARI": show("ari", 4),
        }
    stages = ", ".join(
        f"{key.removeprefix('seconds_')} {value:.2f}"
        for key, value in metrics.items()
        if key.startswith("seconds_") and not key.endswith("_std")
    )
    rows["Time"] = f"{show('seconds', 2)} s" + (stages and f" ({stages})")
    return rows | {"Memory": f"{show('peak_memory_mb', 0)} MB at the peak"}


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
    source, scores = (
        ", the number of true classes" * (config["n_clusters"] is None),
        fitted.count_scores_,
    )
    good: Any = []
    if scores:
        counts = np.array(sorted(scores))
        values = np.array([-np.inf, *map(scores.get, counts), -np.inf])
        peaks = counts[(values[1:-1] >= values[:-2]) & (values[1:-1] > values[2:])]
        good = sorted(peaks, key=lambda count: -scores[count])[: _MAX_COUNTS + 1]
        source = ", found from the data; evidence for " + ", ".join(
            f"{n}: {scores[n]:.3g}" for n in good
        )
    elif len(fitted.labels_) <= _QUICK_LEVELS:
        good = fitted._levels.tree.sharpest(_MAX_COUNTS + 1, 4 * fitted.n_clusters_)
    others = [str(n) for n in good if n != fitted.n_clusters_ and fitted.stability_ >= WEAK]
    return source + f"\nother good counts: levels=[{','.join(others[:_MAX_COUNTS])}]" * bool(others)


def _trust(fitted: Any) -> str:
    if fitted.n_clusters_ == 1:
        return "No structure was found. To split the data anyway, give n_clusters." * bool(
            fitted.count_scores_
        )
    advice = "another n_clusters" if fitted.count_scores_ else "n_clusters=auto"
    advice = f"Try {advice}, outliers=true, or features that suit the data."
    if fitted.stability_ >= _FIRM:
        verdict = "these clusters repeat on other evidence."
    elif fitted.stability_ >= _FAIR:
        verdict = "most of these clusters repeat. Check the points of low confidence."
    elif fitted.stability_ >= WEAK:
        verdict = f"only some of these clusters repeat. {advice}"
    else:
        verdict = f"do not rely on these clusters. {advice}"
    return f"stability {fitted.stability_:.2f}: {verdict}"


def _listed(values: Iterable[int], width: int) -> str:
    texts = [f"{int(value):{width},}" for value in values]
    more = len(texts) - _MAX_CLUSTERS
    return "  ".join(texts[:_MAX_CLUSTERS]) + (f"  and {more} more" if more > 0 else "")
