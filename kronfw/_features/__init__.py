"""The step from a user's rows to the points that the solver sees."""

from kronfw._features.base import Features, Transformer
from kronfw._features.images import Auto, Gradients, TwoDPCA
from kronfw._features.vectors import Affine, Raw, Unit

FEATURES: dict[str, type[Features]] = {
    "auto": Auto,
    "none": Raw,
    "unit": Unit,
    "affine": Affine,
    "gradients": Gradients,
    "2dpca": TwoDPCA,
}

__all__ = ["FEATURES", "Features", "Transformer"]
