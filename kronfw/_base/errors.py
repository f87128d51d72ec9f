"""Exceptions and warnings."""


class InputError(ValueError):
    """A mistake in the data or the settings. The command line prints it and exits with status 2."""


class PluginError(InputError):
    """A plugin that cannot be loaded, or that broke its contract."""


class ClusteringWarning(UserWarning):
    """The fit finished, but something about the result deserves a look."""
