"""Exceptions and warnings."""

COMPLEX_REMEDY = (
    "Put the real and imaginary parts side by side, as in np.c_[X.real, X.imag]: "
    "a complex subspace is then a real one of twice its dimension."
)


class InputError(ValueError):
    """A mistake in the data or the settings. The command line prints it and exits with status 2."""


class PluginError(InputError):
    """A plugin that cannot be loaded, or that broke its contract."""


class NeedsNewFitError(InputError, AttributeError):
    """A saved model lacks what was asked of it. To `hasattr`, it has no such attribute."""


class ClusteringWarning(UserWarning):
    """The fit finished, but something about the result deserves a look."""
