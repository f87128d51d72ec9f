"""The part that turns C into a graph."""

from __future__ import annotations

from abc import ABC, abstractmethod

from kronfw._base.context import Context
from kronfw._framework.parameters import HasParameters
from kronfw._framework.parts.matrix import Matrix


class AffinityBuilder(HasParameters, ABC):
    """Turns the self-representation into a graph. Step 3 of Algorithm 1.

    Attributes
    ----------
    q : int or None
        If set, it becomes `Context.q`, so that a sparse solver finds that many neighbours.

    Examples
    --------
    >>> import kronfw, kronfw.testing
    >>> class Mean(kronfw.AffinityBuilder):
    ...     def build(self, C, context):
    ...         return (abs(C) + abs(C).T) / 2
    >>> kronfw.testing.check_affinity(Mean())
    """

    q: int | None = None

    def check(self, context: Context) -> None:
        """Raise an `InputError` if this fit cannot be done. Called before any work."""

    @abstractmethod
    def build(self, C: Matrix, context: Context) -> Matrix:
        """Return a symmetric, non-negative W of the shape of C.

        C is a dense array, a sparse array, a `KroneckerProduct`, or an operator with ``toarray()``.
        ``abs(C)``, ``C.T`` and ``C @ V`` work on them all. With a k, it is the first factor, which
        may be weighted by `Context.edges`.
        """
