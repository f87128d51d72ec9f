"""The short table that a job prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from kronfw._cli.composition import Config
from kronfw._cli.record import factor_sizes, view_text
from kronfw._cli.trial import Outcome
from kronfw._framework.kinds import PARTS

_MAX_CLUSTERS = 12
_MAX_COUNTS = 4


def describe(config: Config, outcome: Outcome) -> dict[str, str]:
    """Return the rows on the data, the method and the clusters of one trial."""
    dataset, fitted = outcome.dataset, outcome.fitted
    size = "{}: {:,} × {:,}".format(dataset.name, *dataset.X.shape)
    rows = {"Data": "\n".join([size, *dataset.notes])}
    sizes = np.bincount(outcome.labels)
    lists = {"size": sizes}
    if fitted is None:
        rows["Model"] = config["load_model"]
        rows["Clusters"] = str(np.count_nonzero(sizes))
    else:
        parts = " ".join(f"{kind}={config[kind]['name']}" for kind in PARTS)
        rows["Method"] = f"{config['method']} k={fitted.k_} lam={fitted.lam_:.3g}\n{parts}"
        rows["View"] = view_text(fitted)
        rows["Factors"] = factor_sizes(outcome)
        rows["Clusters"] = f"{fitted.n_clusters_}{_evidence(config, fitted.count_scores_)}"
        lists["dimension"] = fitted.cluster_dimensions_
    width = len(f"{sizes.max():,}")
    return rows | {f"  {name}": _listed(values, width) for name, values in lists.items()}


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


def _evidence(config: Config, scores: Mapping[int, float]) -> str:
    if not scores:
        return ", the number of true classes" if config["n_clusters"] is None else ""
    best = sorted(scores, key=lambda count: -scores[count])[:_MAX_COUNTS]
    return ", found from the data; evidence for " + ", ".join(f"{n}: {scores[n]:.3g}" for n in best)


def _listed(values: Iterable[int], width: int) -> str:
    texts = [f"{int(value):{width},}" for value in values]
    more = len(texts) - _MAX_CLUSTERS
    return "  ".join(texts[:_MAX_CLUSTERS]) + (f"  and {more} more" if more > 0 else "")
