"""The ways to find the self-representation."""

import kronfw
from kronfw_plugins.solvers.alternating import Alternating
from kronfw_plugins.solvers.auto import Auto
from kronfw_plugins.solvers.blockwise import Blockwise
from kronfw_plugins.solvers.exact import Exact
from kronfw_plugins.solvers.nvr3 import NVR3
from kronfw_plugins.solvers.omp import OMP
from kronfw_plugins.solvers.relaxed import Relaxed


@kronfw.hookimpl
def kronfw_solvers() -> dict[str, type]:
    return {
        "auto": Auto,
        "blockwise": Blockwise,
        "alternating": Alternating,
        "exact": Exact,
        "omp": OMP,
        "nvr3": NVR3,
        "relaxed": Relaxed,
    }
