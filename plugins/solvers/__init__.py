"""The ways to find the self-representation."""

import kronfw
from kronfw_plugins.solvers.blockwise import Blockwise


@kronfw.hookimpl
def kronfw_solvers() -> dict[str, type]:
    return {"blockwise": Blockwise}
