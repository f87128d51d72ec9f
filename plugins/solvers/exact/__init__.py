"""The true minimum over all N×N coefficients, with no Kronecker structure."""

from kronfw_plugins.solvers.exact.solver import Exact

__all__ = ["Exact"]
