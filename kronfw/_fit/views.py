"""The views: ways to represent the data. No statistic tells which is right, so several are tried.

In a view of subspaces, a point's length says nothing. Curved classes, such as digits, need a few
close neighbours. Flat classes, such as faces, need many, or the graph falls apart by pose and
lighting. In a view of regions, the data is centred, and a cluster is a topic or a cell type.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._fit import hyperparameters as rules
from kronfw._fit.metric import Metric
from kronfw._fit.models import ClusterModel, Regions, Subspaces
from kronfw._framework.parts import Method

_FEW_VALUES, _ROWS_SEEN = 10, 500


@dataclass(frozen=True)
class View:
    """One representation of the data.

    Attributes
    ----------
    name, about : str
    variant : str or None
        What it asks of `Features.variant`.
    q : int
        The number of neighbours.
    rule : callable
        Chooses λ.
    model : type
        What a cluster is.
    metric : Metric or None
        For regions: how distances are measured.
    """

    name: str
    about: str
    variant: str | None
    q: int
    rule: rules.Rule
    model: type[ClusterModel] = Subspaces
    metric: Metric | None = None


def _regions(name: str, about: str, metric: Metric, q: int = 15, of: str = "positions") -> View:
    return View(name, f"regions, {about}", of, q, rules.nearest_neighbours, Regions, metric)


VIEWS = {
    view.name: view
    for view in [
        _regions("learned", "in a metric learned from the graph", Metric(pilot="whitened")),
        _regions("whitened", "with the weak axes strengthened", Metric(whitening=0.5)),
        _regions("centred", "by the angle at the centre", Metric()),
        _regions("broad", "by the angle at the centre, with many neighbours", Metric(), q=45),
        _regions("blobs", "by Euclidean distance", Metric(by_angle=False)),
        _regions("unscaled", "by distance in the data's units", Metric(False), of="unscaled"),
        View("local", "curved subspaces, from a few neighbours", "directions", 6, rules.curved),
        View("global", "flat subspaces, from many neighbours", "directions", 18, rules.flat),
        View("pixels", "flat subspaces of the pixels", "pixels", 18, rules.flat),
        View("plain", "subspaces, with nothing chosen from the data", None, 10, rules.plain),
    ]
}
FOR_VECTORS = ("learned", "unscaled", "global")
FOR_IMAGES = ("local", "global", "pixels")
FOR_CATEGORIES = ("centred", "blobs")  # whitening would make clusters of every category


def suited_to(views: Sequence[View], features: np.ndarray) -> Sequence[View]:
    """Learn no metric where most columns have only a few values.

    Neighbours agree exactly on such a column, so each of its values would become a cluster.
    """
    some = np.sort(features[:: len(features) // _ROWS_SEEN + 1], axis=0)
    n_values = np.median(1 + np.count_nonzero(np.diff(some, axis=0), axis=0))
    if len(views) == 1 or n_values >= min(_FEW_VALUES, len(some) / 2):
        return views
    return [VIEWS["centred"] if view.name == "learned" else view for view in views]


def views_to_try(method: Method, context: Context) -> list[View]:
    has_pixels = method.features.variant("pixels", context) is not None
    if method.view is not None:
        if method.view not in VIEWS:
            raise InputError(
                f"Unknown view {method.view!r}. Choose from: auto, {', '.join(VIEWS)}."
            )
        if method.view == "pixels" and not has_pixels:
            raise InputError("view=pixels needs image_shape, and features=auto.")
        return [VIEWS[method.view]]
    # A λ has a meaning in one view only, and a sample says nothing about the order of the rows.
    if method.lam is not None or method.solver.depends_on_order:
        return [VIEWS["plain"]]
    if context.sample_shape:
        return [VIEWS[name] for name in FOR_IMAGES if name != "pixels" or has_pixels]
    return [VIEWS[name] for name in (FOR_CATEGORIES if context.one_scale else FOR_VECTORS)]
