"""The ways to read the data. No statistic tells which is right, so several are tried.

In a view of directions, a cluster is a subspace, and a point's length says nothing. Curved classes,
such as digits, need a few close partners, ranked on the strongest directions alone. Flat classes,
such as faces, need many, ranked on nearly all, or the graph falls apart by pose and lighting.

In a view of positions, the data is centred, and a cluster is a region: a topic, or a cell type.
"""

from __future__ import annotations

from dataclasses import dataclass

from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._framework.parts import Method


@dataclass(frozen=True)
class View:
    """One reading of the data.

    Attributes
    ----------
    name, about : str
    variant : str or None
        What it asks of `Features.variant`.
    q : int
        The number of partners.
    flat : bool
        For directions: whether nearly all of them are kept.
    by_angle : bool
        For positions: whether only the angle at the centre counts.
    whitening : float
        For positions: the power of its own spread by which each axis is divided.
    """

    name: str
    about: str
    variant: str | None
    q: int
    flat: bool = False
    by_angle: bool = False
    whitening: float = 0.0

    @property
    def is_centred(self) -> bool:
        return self.variant in ("positions", "unscaled")


VIEWS = {
    view.name: view
    for view in [
        View(
            "centred", "near points, by their angle at the centre", "positions", 15, by_angle=True
        ),
        View("local", "curved subspaces, from a few close partners", "directions", 6),
        View("global", "flat subspaces, from many partners", "directions", 18, flat=True),
        View("blobs", "near points, by distance", "positions", 15),
        View(
            "whitened",
            "near points, with the weak axes strengthened",
            "positions",
            15,
            by_angle=True,
            whitening=0.5,
        ),
        View("broad", "wide regions, by their angle at the centre", "positions", 45, by_angle=True),
        View("unscaled", "near points, by distance in the data's own units", "unscaled", 15),
        View("pixels", "flat subspaces of the pixels", "pixels", 18, flat=True),
        View("plain", "subspaces, with nothing chosen from the data", None, 10),
    ]
}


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
        return [VIEWS[name] for name in ("local", "global", "pixels")[: 2 + has_pixels]]
    if context.one_scale:  # the other views whiten, which would bring out every category
        return [VIEWS[name] for name in ("centred", "blobs", "broad")]
    return [view for view in VIEWS.values() if view.variant not in ("pixels", None)]
