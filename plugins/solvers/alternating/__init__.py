"""The paper's own solver: one Kronecker product, fitted a factor at a time."""

from kronfw_plugins.solvers.alternating.solver import Alternating

__all__ = ["Alternating"]
