"""The hooks through which a package offers things to kronfw.

A package names a module in the entry-point group ``kronfw``. That module defines any of these
functions, marked ``@kronfw.hookimpl``. Each takes no arguments and returns a dict. The first line
of a class's or a function's docstring is the description that ``kronfw plugins`` shows, and each
argument of a class's constructor is a key, such as ``regularizer.delta=0.1``.
"""

# mypy: disable-error-code="empty-body"
from collections.abc import Callable
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("kronfw")
hookimpl = pluggy.HookimplMarker("kronfw")


@hookspec
def kronfw_features() -> dict[str, type]:
    """Name subclasses of `Features`, or scikit-learn transformer classes, for ``features=``."""


@hookspec
def kronfw_regularizers() -> dict[str, type]:
    """Name subclasses of `Regularizer`, for ``regularizer=``."""


@hookspec
def kronfw_solvers() -> dict[str, type]:
    """Name subclasses of `FactorSolver`, for ``solver=``."""


@hookspec
def kronfw_affinities() -> dict[str, type]:
    """Name subclasses of `AffinityBuilder`, for ``affinity=``."""


@hookspec
def kronfw_spectral_backends() -> dict[str, type]:
    """Name subclasses of `SpectralBackend`, for ``spectral=``."""


@hookspec
def kronfw_partitioners() -> dict[str, type]:
    """Name subclasses of `Partitioner`, for ``partition=``."""


@hookspec
def kronfw_methods() -> dict[str, dict[str, Any]]:
    """Name sets of parts, for ``method=``: ``{"mine": {"regularizer": "huber"}}``.

    A method may set ``features``, ``regularizer``, ``solver``, ``affinity``, ``spectral`` and
    ``partition``, each to a name or to a dict of a ``name`` and options. It may also set ``k``,
    ``lam`` and ``refine``. Where it is silent, it is KrTRR.
    """


@hookspec
def kronfw_readers() -> dict[str, Callable[..., Any]]:
    """Map the ends of file names to functions that read such files: ``{".spc": read_spc}``.

    A reader gets a `pathlib.Path`. It returns an array, a sparse array, a DataFrame, or a dict of
    them, and kronfw finds the points, labels and ids in that. `kronfw.readers` has the rest: the
    options that a reader may ask for, the size limits, and results that say more.
    """
