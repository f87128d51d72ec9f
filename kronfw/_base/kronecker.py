"""Kronecker products that are never multiplied out."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from kronfw._base.errors import InputError

_CANDIDATES_PER_CHUNK = 2**19  # bounds the memory of `strongest`
_MAX_SWEEPS = 200


class _Selection(NamedTuple):
    """For each row, or column, of the operator: the product's that it shows, times 1, −1 or 0."""

    places: np.ndarray
    signs: np.ndarray

    def take(self, numbers: np.ndarray) -> _Selection:
        return _Selection(self.places[numbers], self.signs[numbers] * (numbers >= 0))

    def unsigned(self) -> _Selection:
        return _Selection(self.places, abs(self.signs))


class KroneckerProduct(LinearOperator):
    """The matrix C₁ ⊗ … ⊗ C_k, stored as its factors.

    ``C @ V``, ``C.T`` and ``abs(C)`` work on the factors.

    Parameters
    ----------
    factors : sequence of 2-D arrays
    order : array of int, optional
        Row and column i of the product stand for sample ``order[i]``. Each sample is named once.
        Places that hold −1, or lie past the end, are padding. The operator is then
        n_samples × n_samples, in the samples' own order, with the padding left out.
    signs : array of shape (n_samples,), optional
        With an ``order``: −1 for each sample whose opposite stands in the product, and else 1.

    Attributes
    ----------
    factors : list of ndarray
    order : ndarray or None

    Examples
    --------
    >>> import numpy as np, kronfw
    >>> C = kronfw.KroneckerProduct([np.eye(2), [[0, 1], [1, 0]]])
    >>> C @ np.arange(4.0)
    array([1., 0., 3., 2.])
    """

    def __init__(self, factors: Sequence[Any], order: Any = None, signs: Any = None) -> None:
        self.factors: list[np.ndarray] = [np.asarray(factor, np.float64) for factor in factors]
        if not self.factors or any(factor.ndim != 2 or not factor.size for factor in self.factors):
            raise InputError("factors must be one or more matrices, none of them empty.")
        height = math.prod(self._sides(0))
        width = math.prod(self._sides(1))
        self._rows: _Selection | None = None
        self._columns: _Selection | None = None
        if order is not None:
            places = _places(np.asarray(order), min(height, width))
            signs = np.ones(len(places), np.int8) if signs is None else np.asarray(signs, np.int8)
            if signs.shape != places.shape:
                raise InputError(f"signs must have one entry for each of {len(places):,} samples.")
            self._rows = self._columns = _Selection(places, signs)
            height = width = len(places)
        super().__init__(np.float64, (height, width))

    @property
    def order(self) -> np.ndarray | None:
        return None if self._rows is None else self._samples()[: self._rows.places.max() + 1]

    @property
    def blocks(self) -> np.ndarray:
        """For each column, the column of C₁ that it belongs to, or −1 if it is left out."""
        places, signs = self._selection(1)
        return np.where(signs, places // math.prod(self._sides(1)[1:]), -1)

    def take(self, rows: np.ndarray, columns: np.ndarray) -> KroneckerProduct:
        """Return these rows and columns, by their numbers. The number −1 gives zeros."""
        taken = copy.copy(self)
        taken._rows = self._selection(0).take(rows)
        taken._columns = self._selection(1).take(columns)
        taken.shape = len(rows), len(columns)
        return taken

    def toarray(self) -> np.ndarray:
        """Return the dense matrix."""
        rows = self._selection(0)
        columns = self._selection(1)
        dense = np.outer(rows.signs, columns.signs).astype(np.float64)
        row_digits = np.unravel_index(rows.places, self._sides(0))
        column_digits = np.unravel_index(columns.places, self._sides(1))
        for factor, i, j in zip(self.factors, row_digits, column_digits, strict=True):
            dense *= factor[np.ix_(i, j)]
        return dense

    def strongest(self, q: int) -> sparse.csc_array:
        """Return the q largest absolute values in each column, leaving out the diagonal."""
        q = min(q, self.shape[0])
        samples = self._samples()
        values = np.zeros((self.shape[1], q))
        rows = np.zeros((self.shape[1], q), np.intp)
        waiting = np.flatnonzero(self._selection(1).signs)
        count = q + 1
        # Padding may take some of the strongest places, and those columns then look further.
        while len(waiting):
            leaders = [_largest(abs(factor.T), count) for factor in self.factors]
            size = max(_CANDIDATES_PER_CHUNK // count**2, 1)
            unsettled = []
            for columns in np.split(waiting, range(size, len(waiting), size)):
                found, places = self._strongest_places(leaders, columns, count)
                owners = samples[places]
                usable = np.where((owners < 0) | (owners == columns[:, None]), 0, found)
                values[columns], best = _largest(usable, q)
                rows[columns] = np.take_along_axis(owners, best, axis=1)
                unsettled.append(columns[values[columns].min(axis=1) < found.min(axis=1)])
            waiting = np.concatenate(unsettled) if count < len(samples) else waiting[:0]
            count *= 2
        columns, slots = np.nonzero(values)
        entries = values[columns, slots], (rows[columns, slots], columns)
        return sparse.csc_array(entries, shape=self.shape)

    def __abs__(self) -> KroneckerProduct:
        absolute = copy.copy(self)
        absolute.factors = [np.abs(factor) for factor in self.factors]
        absolute._rows = self._rows and self._rows.unsigned()
        absolute._columns = self._columns and self._columns.unsigned()
        return absolute

    def _adjoint(self) -> KroneckerProduct:
        turned = copy.copy(self)
        turned.factors = [factor.T for factor in self.factors]
        turned._rows = self._columns
        turned._columns = self._rows
        turned.shape = self.shape[::-1]
        return turned

    _transpose = _adjoint

    def _matmat(self, V: Any) -> np.ndarray:
        V = V.toarray() if sparse.issparse(V) else np.asarray(V)
        places, signs = self._selection(1)
        shape = math.prod(self._sides(1)), len(V)
        tensor = sparse.csc_array((signs, places, np.arange(len(V) + 1)), shape) @ V
        for factor in self.factors:  # each product turns the leading axis into the trailing one
            tensor = tensor.reshape(factor.shape[1], -1).T @ factor.T
        places, signs = self._selection(0)
        return tensor.reshape(V.shape[1], math.prod(self._sides(0))).T[places] * signs[:, None]

    def _sides(self, axis: int) -> list[int]:
        return [factor.shape[axis] for factor in self.factors]

    def _selection(self, axis: int) -> _Selection:
        size = self.shape[axis]
        chosen = (self._rows, self._columns)[axis]
        return chosen or _Selection(np.arange(size), np.ones(size, np.int8))

    def _samples(self) -> np.ndarray:
        """Return the operator's row at each of the product's, or −1 for padding."""
        places, signs = self._selection(0)
        samples = np.full(math.prod(self._sides(0)), -1)
        samples[places[signs != 0]] = np.flatnonzero(signs)
        return samples

    def _strongest_places(
        self, leaders: list[tuple[np.ndarray, np.ndarray]], columns: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the largest values in these columns, and their rows in the product.

        Only ``leaders``, the strongest rows of each factor, can make those.
        """
        n = len(columns)
        values = np.ones((n, 1))
        rows = np.zeros((n, 1), np.intp)
        digits = np.unravel_index(self._selection(1).places[columns], self._sides(1))
        for (strengths, places), height, digit in zip(leaders, self._sides(0), digits, strict=True):
            values = (values[:, :, None] * strengths[digit, None, :]).reshape(n, -1)
            rows = (rows[:, :, None] * height + places[digit, None, :]).reshape(n, -1)
            values, best = _largest(values, count)
            rows = np.take_along_axis(rows, best, axis=1)
        return values, rows


def _places(order: np.ndarray, size: int) -> np.ndarray:
    """Return each sample's place in an order that must fit a product of this size."""
    is_sample = order >= 0
    samples = order[is_sample].astype(np.int32, copy=False)
    places = np.full(len(samples), -1, np.int32)
    if len(order) <= size and samples.max(initial=0) < len(samples):
        places[samples] = np.flatnonzero(is_sample)
    if places.min(initial=0) < 0:
        raise InputError(f"order must name each of 0 to n − 1 once, in at most {size:,} places.")
    return places


def _largest(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return at most ``count`` of the largest values in each row, and their places."""
    places = np.argpartition(-values, min(count, values.shape[1]) - 1, axis=1)[:, :count]
    return np.take_along_axis(values, places, axis=1), places


def nearest_kronecker_product(C: Any, shapes: Sequence[tuple[int, int]]) -> KroneckerProduct:
    """Return the Kronecker product that is nearest to C in the Frobenius norm.

    Rearranged so that each factor's entries share an axis, a Kronecker product has rank one (Van
    Loan and Pitsianis). For two factors the leading singular vectors then give the global minimum.
    For more, they start an alternating search for a local one.

    Parameters
    ----------
    C : array of shape (m, n)
    shapes : sequence of (int, int)
        The shapes of the factors. Their heights multiply to m, and their widths to n.

    Examples
    --------
    >>> import numpy as np
    >>> from kronfw import nearest_kronecker_product
    >>> C = np.kron([[1, 2], [3, 4]], np.eye(3))
    >>> np.allclose(nearest_kronecker_product(C, [(2, 2), (3, 3)]).toarray(), C)
    True
    """
    C = np.asarray(C.toarray() if hasattr(C, "toarray") else C, dtype=np.float64)
    if not len(shapes) or any(np.shape(shape) != (2,) or min(shape) < 1 for shape in shapes):
        raise InputError(f"shapes must be pairs of a height and a width; got {shapes!r}.")
    heights, widths = zip(*shapes, strict=True)
    if C.shape != (math.prod(heights), math.prod(widths)):
        raise InputError(f"Factors of shapes {shapes} do not make a matrix of shape {C.shape}.")
    if not np.isfinite(C).all():
        raise InputError("C holds NaN or infinity.")
    k = len(shapes)
    paired = C.reshape(heights + widths).transpose(np.arange(2 * k).reshape(2, k).T.ravel())
    tensor = paired.reshape([height * width for height, width in shapes])
    unfoldings = (np.moveaxis(tensor, i, 0).reshape(tensor.shape[i], -1) for i in range(k))
    vectors = [_leading_direction(unfolding) for unfolding in unfoldings]
    scale = 0.0
    for _ in range(_MAX_SWEEPS):
        previous = scale
        for i in range(k):
            others = reversed(vectors[:i] + vectors[i + 1 :])
            vector = reduce(np.dot, others, np.moveaxis(tensor, i, 0))
            scale = float(np.linalg.norm(vector))
            vectors[i] = vector / (scale or 1)
        if scale - previous <= 1e-14 * scale:
            break
    pairs = zip(vectors, shapes, strict=True)
    return KroneckerProduct([scale ** (1 / k) * vector.reshape(shape) for vector, shape in pairs])


def _leading_direction(A: np.ndarray) -> np.ndarray:
    """Return the leading left singular vector, through the smaller Gram matrix."""
    if len(A) > A.shape[1]:
        direction = A @ _leading_direction(A.T)
        return direction / (np.linalg.norm(direction) or 1)
    return linalg.eigh(A @ A.T, subset_by_index=[len(A) - 1] * 2, driver="evx")[1][:, 0]
