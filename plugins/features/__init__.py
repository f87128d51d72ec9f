"""The ways to turn a user's rows into points."""

import kronfw
from kronfw_plugins.features.conditioning import Directions, Positions
from kronfw_plugins.features.images import Auto, Gradients, Pixels, TwoDPCA
from kronfw_plugins.features.kernels import Precomputed
from kronfw_plugins.features.learned import Latent, Selected
from kronfw_plugins.features.mixed import Mixed
from kronfw_plugins.features.pretrained import Photos, Sentences
from kronfw_plugins.features.vectors import Affine, Normalized, Raw, Tracks, Unit
from kronfw_plugins.features.words import Tfidf


@kronfw.hookimpl
def kronfw_features() -> dict[str, type]:
    return {
        "auto": Auto,
        "none": Raw,
        "normalized": Normalized,
        "unit": Unit,
        "affine": Affine,
        "tracks": Tracks,
        "gradients": Gradients,
        "2dpca": TwoDPCA,
        "directions": Directions,
        "positions": Positions,
        "pixels": Pixels,
        "latent": Latent,
        "selected": Selected,
        "precomputed": Precomputed,
        "mixed": Mixed,
        "tfidf": Tfidf,
        "sentences": Sentences,
        "photos": Photos,
    }
