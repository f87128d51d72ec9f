"""The views: ways to represent the data. No statistic tells which is right, so several are tried.

In a view of subspaces, a point's length says nothing. Curved classes, such as digits, need a few
close neighbours. Flat classes, such as faces, need many, or the graph falls apart by pose and
lighting. In a view of regions, the data is centred, and a cluster is a topic or a cell type.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._fit import hyperparameters as rules
from kronfw._fit.metric import Metric
from kronfw._fit.mixtures.families import REGIONS, SUBSPACES, Family
from kronfw._framework.parts import Method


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
    metric : Metric or None
        For regions: how distances are measured.
    seeks_flats : bool
        Whether a fit that tries it also looks for flats that may cross.
    among_images : bool
        Whether it competes with other views of images. It then offers one candidate, since on
        images a cleaner cut or a refinement follows the light and the pose as often as the class.
    """

    name: str
    about: str
    variant: str | None
    q: int
    rule: rules.Rule
    metric: Metric | None = None
    seeks_flats: bool = False
    among_images: bool = False

    @property
    def family(self) -> Family:
        """What a cluster is."""
        return SUBSPACES if self.metric is None else REGIONS


def _regions(name: str, about: str, metric: Metric, q: int = 15) -> View:
    return View(name, f"regions, {about}", "positions", q, rules.by_distance, metric)


VIEWS = {
    view.name: view
    for view in [
        _regions("learned", "in a metric learned from the graph", Metric(whitening=0.5, rounds=1)),
        _regions("whitened", "with the weak axes strengthened", Metric(whitening=0.5)),
        _regions("centred", "by the angle at the centre", Metric()),
        _regions("broad", "by the angle at the centre, with many neighbours", Metric(), q=45),
        _regions("blobs", "by Euclidean distance", Metric(by_angle=False)),
        View(
            "unscaled",
            "regions or affine flats, in the data's units",
            "unscaled",
            15,
            rules.by_distance,
            Metric(by_angle=False),
            seeks_flats=True,
        ),
        View("local", "curved subspaces, from a few neighbours", "directions", 6, rules.curved),
        View(
            "global",
            "flat subspaces, from many neighbours",
            "directions",
            18,
            rules.flat,
            seeks_flats=True,
        ),
        View("pixels", "flat subspaces of the pixels", "pixels", 18, rules.flat),
        View("plain", "subspaces, with nothing chosen from the data", None, 10, rules.plain),
    ]
}
FOR_VECTORS = ("learned", "unscaled", "global")
FOR_IMAGES = ("learned", "global", "pixels")
FOR_OTHER_IMAGE_FEATURES = ("local", "global")
FOR_CATEGORIES = ("centred", "blobs")  # whitening would make clusters of every category


# What tells images apart is spread over many weak axes, and so many need a ridge.
_LEARNED_FOR_IMAGES = replace(
    VIEWS["learned"], q=18, metric=Metric(whitening=0.75, rounds=2, ridge=0.5, axes=400)
)


def views_to_try(method: Method, context: Context) -> list[View]:
    # Only the default features of images offer the pixels beside them.
    has_pixels = method.features.variant("pixels", context) is not None
    names = _names_to_try(method, context, has_pixels)
    if not (has_pixels and context.sample_shape):
        return [VIEWS[name] for name in names]
    views = VIEWS | {"learned": _LEARNED_FOR_IMAGES}
    return [replace(views[name], among_images=len(names) > 1) for name in names]


def _names_to_try(method: Method, context: Context, has_pixels: bool) -> Sequence[str]:
    if method.view is not None:
        if method.view not in VIEWS:
            raise InputError(
                f"Unknown view {method.view!r}. Choose from: auto, {', '.join(VIEWS)}."
            )
        if method.view == "pixels" and not has_pixels:
            raise InputError("view=pixels needs image_shape, and features=auto.")
        return [method.view]
    # A λ has a meaning in one view only, and a sample says nothing about the order of the rows.
    if method.lam is not None or method.solver.depends_on_order:
        return ["plain"]
    if context.sample_shape:
        return FOR_IMAGES if has_pixels else FOR_OTHER_IMAGE_FEATURES
    return FOR_CATEGORIES if context.one_scale else FOR_VECTORS
