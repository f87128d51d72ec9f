"""The eigensolvers."""

import kronfw
from kronfw_plugins.spectral.auto import Auto
from kronfw_plugins.spectral.dense import Dense
from kronfw_plugins.spectral.lanczos import Lanczos
from kronfw_plugins.spectral.multilevel import Multilevel


@kronfw.hookimpl
def kronfw_spectral_backends() -> dict[str, type]:
    return {"auto": Auto, "dense": Dense, "lanczos": Lanczos, "multilevel": Multilevel}
