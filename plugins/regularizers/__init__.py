"""The penalties R(C)."""

import kronfw
from kronfw_plugins.regularizers.frobenius import Frobenius


@kronfw.hookimpl
def kronfw_regularizers() -> dict[str, type]:
    return {"frobenius": Frobenius}
