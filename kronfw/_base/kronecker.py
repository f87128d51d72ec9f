"""Kronecker products that are never multiplied out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from kronfw._base.errors import InputError

_CANDIDATES_PER_CHUNK = 2**19  # bounds the memory of `strongest`
_MAX_SWEEPS = 200


class KroneckerProduct(LinearOperator):
    """The matrix C₁ ⊗ … ⊗ C_k, stored as its factors.

    ``C @ V``, ``C.T`` and ``abs(C)`` work on the factors.

    Parameters
    ----------
    factors : sequence of 2-D arrays
    order : array of shape (n_samples,), optional
        A permutation. Row and column i of the product stand for sample ``order[i]``, and those past
        ``n_samples`` are padding. The operator is then n_samples × n_samples, in the samples' own
        order, with the padding left out.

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

    def __init__(self, factors: Sequence[Any], order: Any = None) -> None:
        self.factors: list[np.ndarray] = [np.asarray(factor, np.float64) for factor in factors]
        if not self.factors or any(factor.ndim != 2 or not factor.size for factor in self.factors):
            raise InputError("factors must be one or more matrices, none of them empty.")
        self._heights, self._widths = zip(*(factor.shape for factor in self.factors), strict=True)
        shape = math.prod(self._heights), math.prod(self._widths)
        self.order = None if order is None else np.asarray(order, dtype=np.intp)
        if self.order is not None:
            n = self.order.size
            if n > min(shape) or not np.array_equal(np.sort(self.order), np.arange(n)):
                raise InputError(f"order must permute 0 to n − 1, with n at most {min(shape):,}.")
            shape = n, n
        super().__init__(np.float64, shape)

    def toarray(self) -> np.ndarray:
        """Return the dense matrix."""
        product = reduce(np.kron, self.factors)
        return product[np.ix_(self._positions(0), self._positions(1))]

    def strongest(self, q: int) -> sparse.csc_array:
        """Return the q largest absolute values in each column, leaving out the diagonal."""
        q = min(q, self.shape[0])
        # Only the strongest rows of each factor can make the strongest rows of the product.
        boxes = [[_largest(part, q + 1) for part in box] for box in self._boxes()]
        samples = np.argsort(self._positions(0))
        positions = self._positions(1)
        size = max(_CANDIDATES_PER_CHUNK // (q + 1) ** 2, 1)
        chunks = []
        for start in range(0, len(positions), size):
            columns = positions[start : start + size]
            found = [self._strongest_in(box, columns, q + 1) for box in boxes]
            values, rows = (np.hstack(parts) for parts in zip(*found, strict=True))
            values[rows == columns[:, None]] = 0
            values, best = _largest(values, q)
            where, slot = np.nonzero(values)
            entries = values[where, slot], (samples[rows[where, best[where, slot]]], where)
            chunks.append(sparse.csc_array(entries, shape=(self.shape[0], len(columns))))
        return sparse.hstack(chunks, format="csc")

    def __abs__(self) -> KroneckerProduct:
        return KroneckerProduct([np.abs(factor) for factor in self.factors], self.order)

    def _adjoint(self) -> KroneckerProduct:
        return KroneckerProduct([factor.T for factor in self.factors], self.order)

    _transpose = _adjoint

    def _matmat(self, V: Any) -> np.ndarray:
        V = V.toarray() if sparse.issparse(V) else np.asarray(V)
        count, rows = V.shape[1], slice(None) if self.order is None else self.order
        tensor = np.zeros((math.prod(self._widths), count))
        tensor[: len(V)] = V[rows]
        for factor in self.factors:  # each product turns the leading axis into the trailing one
            tensor = tensor.reshape(factor.shape[1], -1).T @ factor.T
        result = np.empty((self.shape[0], count))
        result[rows] = tensor.reshape(count, math.prod(self._heights)).T[: len(result)]
        return result

    def _positions(self, axis: int) -> np.ndarray:
        """Return where each of the operator's rows, or columns, lies in the product."""
        return np.arange(self.shape[axis]) if self.order is None else np.argsort(self.order)

    def _boxes(self) -> Iterator[list[np.ndarray]]:
        """Split the rows that are not padding into k products, of factors with some rows zeroed."""
        box = [np.abs(factor.T) for factor in self.factors]
        last = np.unravel_index(self.shape[0] - 1, self._heights)
        for i, digit in enumerate(last):
            rows = np.arange(self._heights[i])
            before = rows <= digit if i == len(box) - 1 else rows < digit
            yield [*box[:i], box[i] * before, *box[i + 1 :]]
            box[i] = box[i] * (rows == digit)

    def _strongest_in(
        self, box: list[tuple[np.ndarray, np.ndarray]], columns: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the largest values in these columns of a box, and their rows in the product."""
        n = len(columns)
        values, rows = np.ones((n, 1)), np.zeros((n, 1), np.intp)
        digits = np.unravel_index(columns, self._widths)
        for (strengths, places), height, digit in zip(box, self._heights, digits, strict=True):
            values = (values[:, :, None] * strengths[digit, None, :]).reshape(n, -1)
            rows = (rows[:, :, None] * height + places[digit, None, :]).reshape(n, -1)
            values, best = _largest(values, count)
            rows = np.take_along_axis(rows, best, axis=1)
        return values, rows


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
