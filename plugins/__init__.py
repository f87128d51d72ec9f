"""The built-in parts. They reach kronfw through the same entry point as anyone else's."""

from kronfw_plugins.affinities import kronfw_affinities
from kronfw_plugins.features import kronfw_features
from kronfw_plugins.partitioners import kronfw_partitioners
from kronfw_plugins.readers import kronfw_readers
from kronfw_plugins.regularizers import kronfw_regularizers
from kronfw_plugins.solvers import kronfw_solvers
from kronfw_plugins.spectral import kronfw_spectral_backends

__all__ = [
    "kronfw_affinities",
    "kronfw_features",
    "kronfw_partitioners",
    "kronfw_readers",
    "kronfw_regularizers",
    "kronfw_solvers",
    "kronfw_spectral_backends",
]
