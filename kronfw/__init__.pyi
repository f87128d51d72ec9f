from ._base.communities import communities
from ._base.context import Context
from ._base.errors import ClusteringWarning, InputError, PluginError
from ._base.kernel import kernel
from ._base.kronecker import KroneckerProduct, nearest_kronecker_product
from ._fit.mixtures.subspace import Subspace
from ._framework.hookspecs import hookimpl
from ._framework.parts import (
    AffinityBuilder,
    Block,
    FactorSolver,
    Partitioner,
    Regularizer,
    Solution,
    SpectralBackend,
    Spectrum,
)
from ._framework.parts.features import Features
from ._jobs.from_python import log_run, plot, write_report
from ._model.estimator import SubspaceClustering
from ._model.named_methods import LRR, NVR3, SSC, TRR, KrLRR, KrNVR3, KrSSC, KrTRR
from ._model.saving import load_model, save_model

__version__: str

__all__ = [
    "LRR",
    "NVR3",
    "SSC",
    "TRR",
    "AffinityBuilder",
    "Block",
    "ClusteringWarning",
    "Context",
    "FactorSolver",
    "Features",
    "InputError",
    "KrLRR",
    "KrNVR3",
    "KrSSC",
    "KrTRR",
    "KroneckerProduct",
    "Partitioner",
    "PluginError",
    "Regularizer",
    "Solution",
    "SpectralBackend",
    "Spectrum",
    "Subspace",
    "SubspaceClustering",
    "communities",
    "hookimpl",
    "kernel",
    "load_model",
    "log_run",
    "nearest_kronecker_product",
    "plot",
    "save_model",
    "write_report",
]
