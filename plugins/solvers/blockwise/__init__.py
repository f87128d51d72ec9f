"""The default solver: a search for each point's neighbours, and a regression on them."""

from kronfw_plugins.solvers.blockwise.solver import Blockwise

__all__ = ["Blockwise"]
