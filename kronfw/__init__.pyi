from ._context import Context
from ._errors import ClusteringWarning, InputError, PluginError
from ._estimator import SubspaceClustering
from ._kernel import kernel
from ._kronecker import KroneckerProduct, nearest_kronecker_product
from ._named_methods import LRR, NVR3, SSC, TRR, KrLRR, KrNVR3, KrSSC, KrTRR
from ._parts import AffinityBuilder, FactorSolver, Regularizer, Solution, SpectralBackend
from ._registry import hookimpl
from ._saving import load_model, save_model

__all__ = [
    "LRR",
    "NVR3",
    "SSC",
    "TRR",
    "AffinityBuilder",
    "ClusteringWarning",
    "Context",
    "FactorSolver",
    "InputError",
    "KrLRR",
    "KrNVR3",
    "KrSSC",
    "KrTRR",
    "KroneckerProduct",
    "PluginError",
    "Regularizer",
    "Solution",
    "SpectralBackend",
    "SubspaceClustering",
    "hookimpl",
    "kernel",
    "load_model",
    "nearest_kronecker_product",
    "save_model",
]
