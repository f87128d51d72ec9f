"""The eigensolvers."""

import kronfw
from kronfw_plugins.spectral.auto import Auto


@kronfw.hookimpl
def kronfw_spectral_backends() -> dict[str, type]:
    return {"auto": Auto}
