"""From the user's rows to the points of each view. Views that share features share the work."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from kronfw._base.context import Context
from kronfw._fit.metric import Lift
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.parts.features import Features

Variants = Mapping[str | None, Features]


@dataclass(frozen=True)
class Projection:
    """Fitted features, and in a view of regions the lift that follows them.

    The model of the clusters reads the points, unless it is of flats in the ``"input"`` as given,
    or in the ``"features"``.
    """

    features: Features
    lift: Lift | None = None
    flats_in: str | None = None

    @property
    def sample_shape(self) -> tuple[int, int] | None:
        return None if self.lift else self.features.sample_shape_

    def points(self, X: Any, context: Context) -> Any:
        return checked_features(self.features, X, context, then=self.lift)

    @property
    def reads_input(self) -> bool:
        return self.flats_in == "input"

    @property
    def keeps_flats(self) -> bool:
        return self.features.keeps_flats


def fit_variants(
    features: Features, names: Iterable[str | None], X: Any, context: Context
) -> Variants:
    """Fit the variants of these names. Where there is none, the features themselves serve."""
    wanted = {name: "positions" if name == "unscaled" else name for name in names}
    fitted = {
        name: (name and features.variant(name, context)) or features for name in wanted.values()
    }
    context.map(lambda f: fit_features(f, X, context), {id(f): f for f in fitted.values()}.values())
    # Only fitted positions know whether they scale anything.
    if "unscaled" in wanted:
        unscaled = fitted["positions"].variant("unscaled", context)
        if unscaled:
            fit_features(unscaled, X, context)
        fitted["unscaled"] = unscaled or fitted["positions"]
    return fitted
