"""The ways to find the self-representation."""

import kronfw
from kronfw_plugins.solvers.blockwise import Blockwise
from kronfw_plugins.solvers.exact import Exact


@kronfw.hookimpl
def kronfw_solvers() -> dict[str, type]:
    return {"blockwise": Blockwise, "exact": Exact}
