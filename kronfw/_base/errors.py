"""Exceptions and warnings."""

COMPLEX_REMEDY = (
    "Put the real and imaginary parts side by side, as in np.c_[X.real, X.imag]: "
    "a complex subspace is then a real one of twice its dimension."
)


class InputError(ValueError):
    """A mistake in the data or the settings. The command line prints it and exits with status 2.

    Examples
    --------
    >>> import kronfw
    >>> try:
    ...     kronfw.KrTRR(2, lam=-1).fit([[1, 0], [0, 1], [1, 1]])
    ... except kronfw.InputError as error:
    ...     print("lam" in str(error))
    True
    """


class PluginError(InputError):
    """A plugin that cannot be loaded, or that broke its contract.

    Examples
    --------
    >>> import kronfw
    >>> issubclass(kronfw.PluginError, kronfw.InputError)  # so one handler serves both
    True
    """


class NeedsNewFitError(InputError, AttributeError):
    """A saved model lacks what was asked of it. To `hasattr`, it has no such attribute."""


class ClusteringWarning(UserWarning):
    """The fit finished, but something about the result deserves a look.

    Examples
    --------
    >>> import warnings, kronfw
    >>> from sklearn.datasets import load_iris
    >>> X = load_iris().data
    >>> X[0, 0] = float("nan")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = kronfw.KrTRR(3, random_state=0).fit(X)
    >>> caught[0].category.__name__
    'ClusteringWarning'
    """
