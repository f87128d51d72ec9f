"""The kinds of part that a method is made of, and that plugins provide.

Rows of ``X`` are samples. As in the paper, column j of ``C`` holds the coefficients that rebuild
sample j, so the objective is ``‖Xᵀ − XᵀC‖² + λ·R(C)``.
"""

from kronfw._framework.parts.affinity import AffinityBuilder
from kronfw._framework.parts.block import Block
from kronfw._framework.parts.matrix import Matrix, is_matrix
from kronfw._framework.parts.method import Method
from kronfw._framework.parts.partitioner import Partitioner
from kronfw._framework.parts.regularizer import Regularizer
from kronfw._framework.parts.solver import FactorSolver, Solution
from kronfw._framework.parts.spectral import SpectralBackend, Spectrum

__all__ = [
    "AffinityBuilder",
    "Block",
    "FactorSolver",
    "Matrix",
    "Method",
    "Partitioner",
    "Regularizer",
    "Solution",
    "SpectralBackend",
    "Spectrum",
    "is_matrix",
]
