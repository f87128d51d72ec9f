"""The default solver: a learned row order, and a factor of its own for each block."""

from kronfw_plugins.solvers.blockwise.solver import Blockwise

__all__ = ["Blockwise"]
