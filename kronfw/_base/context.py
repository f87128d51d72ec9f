"""The `Context` that is passed to every part."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from kronfw._base.errors import InputError
from kronfw._base.limits import free_memory
from kronfw._base.threads import map_in_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Context:
    """The sizes and settings of one fit, and its threads.

    BLAS runs on one thread during a fit. A part uses more cores through `map` and `map_slices`,
    whose results do not depend on ``n_jobs``.

    Attributes
    ----------
    n_samples : int
    n_clusters : int or None
        None while the count is still to be found.
    k : int
        The paper's number of factors. N^(1/k) is their side, or the size of a solver's blocks.
    seed : int
        The source of all randomness; see `rng`.
    n_jobs : int
        The number of threads.
    sample_shape : (int, int) or None
        Set where each row is a flattened matrix, such as an image.
    q : int
        The number of neighbours that each point should have in the graph.
    ridge : float or None
        A ridge weight that suits the data, for solvers that rank neighbours by ridge regression.
    signed : bool
        Whether only positive coefficients show that two points are alike. Otherwise a point and
        its opposite are neighbours, as they are in a subspace.
    affine : bool
        Whether the points are in homogeneous coordinates: a constant is appended, and each row is
        scaled to length 1. A small angle is then a short distance. The coefficients are all close
        in size, so their ranks say more than their values.
    one_scale : bool
        Whether the columns are already weighted, and so must not be standardised or whitened.
    row_ids : ndarray or None
        For each row that a solver gets, its row number in the user's input; None if the same.
    blocks : ndarray or None
        For a solver that asks for them in `FactorSolver.block_shape`: each row's block.
    edges : ndarray of shape (n_blocks, n_blocks), or None
        With those, the weight of the neighbours' links between each two blocks, and within each.
        The affinity gets it too.

    Examples
    --------
    >>> import kronfw
    >>> kronfw.Context(10, n_jobs=2).map_slices(lambda rows: rows.stop - rows.start, 10, 4)
    [4, 4, 2]
    """

    n_samples: int
    n_clusters: int | None = None
    k: int = 2
    seed: int = 0
    n_jobs: int = 1
    sample_shape: tuple[int, int] | None = None
    q: int = 10
    ridge: float | None = None
    signed: bool = False
    affine: bool = False
    row_ids: np.ndarray | None = field(default=None, compare=False, repr=False)
    one_scale: bool = False
    blocks: np.ndarray | None = field(default=None, compare=False, repr=False)
    edges: np.ndarray | None = field(default=None, compare=False, repr=False)

    @property
    def expected_clusters(self) -> int:
        """``n_clusters``, or 1 while the count is still to be found."""
        return self.n_clusters or 1

    def rng(self, stream: int = 0) -> np.random.Generator:
        """Return a fresh generator, which is the same for the same seed and stream."""
        return np.random.default_rng([self.seed, stream])

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Call ``function`` on each item, in threads, and return the results in order."""
        items = list(items)
        if len(items) <= 1:
            return [function(item) for item in items]
        return map_in_threads(function, items, self.n_jobs)

    def map_slices(self, function: Callable[[slice], Result], n: int, size: int) -> list[Result]:
        """Call ``function`` on slices of length ``size`` that cover ``range(n)``, in threads."""
        return self.map(function, (slice(i, min(i + size, n)) for i in range(0, n, size)))

    def require_memory(self, n_bytes: float, what: str, advice: str) -> None:
        """Raise an `InputError` if ``what`` needs more memory than the machine has free."""
        available = free_memory()
        if n_bytes > available:
            raise InputError(
                f"{what} on {self.n_samples:,} points would need {n_bytes / 1e9:,.1f} GB of "
                f"memory, and {available / 1e9:,.1f} GB are free. {advice}"
            )


def together(context: Context, *tasks: Callable[[], Any]) -> list[Any]:
    """Run different tasks in parallel, and return their results in order."""
    return context.map(lambda task: task(), tasks)
