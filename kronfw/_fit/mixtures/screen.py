"""Finds the few flats that could claim each row, so that only those get a likelihood."""

from __future__ import annotations

import numpy as np

from kronfw._base.kernel import kernel

_VALUES_IN_CACHE = 2**16
_DISCOUNT = 1e-100


def cheapest_flats(
    rows: np.ndarray,
    means: np.ndarray,
    axes: np.ndarray,
    starts: np.ndarray,
    precisions: np.ndarray,
    factors: np.ndarray,
    offset: float,
    favoured: np.ndarray,
    most: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return shape (most, n_rows) twice: each row's cheapest flats, and its squared distances.

    With y = x − ``means[c]``, that is ``precisions[c]``·‖y‖² − ‖y @ A.T‖², where A is
    ``axes[starts[c] : starts[c + 1]]``. The cost is (``offset`` + distance²) · ``factors[c]``, but
    a row's ``favoured`` flat is always among the cheapest.
    """
    n, width = rows.shape
    n_flats = len(means)
    # In homogeneous coordinates, one product gives all the terms of Pythagoras.
    terms = np.empty((n_flats + len(axes), width + 1))
    terms[:n_flats, :-1] = -2 * precisions[:, None] * means
    terms[:n_flats, -1] = precisions * np.square(means).sum(axis=1) + offset
    terms[n_flats:, :-1] = axes
    terms[n_flats:, -1] = -np.einsum("ij,ij->i", axes, np.repeat(means, np.diff(starts), axis=0))
    points = np.ones_like(rows, np.float64, shape=(n, width + 1))
    points[:, :-1] = rows
    lengths = np.einsum("ij,ij->i", rows, rows)
    rivals = np.zeros((n, min(most, n_flats)), np.int64)
    costs = np.full(rivals.shape, np.inf)
    step = max(_VALUES_IN_CACHE // len(terms), 64)
    for start in range(0, n, step):
        some = slice(start, start + step)
        products = terms @ points[some].T
        per_row = lengths[some], favoured[some], costs[some], rivals[some]
        _keep_cheapest(products, starts, precisions, factors, offset, *per_row)
    rivals = np.ascontiguousarray(rivals.T)
    squares = costs.T / factors[rivals]
    squares[0, favoured >= 0] /= _DISCOUNT
    return rivals, np.maximum(squares - offset, 0)


@kernel
def _keep_cheapest(
    products: np.ndarray,
    starts: np.ndarray,
    precisions: np.ndarray,
    factors: np.ndarray,
    offset: float,
    lengths: np.ndarray,
    favoured: np.ndarray,
    costs: np.ndarray,
    rivals: np.ndarray,
) -> None:
    n_flats = len(factors)
    last = costs.shape[1] - 1
    for flat in range(n_flats):
        squares = products[flat]
        for row in range(len(lengths)):
            squares[row] += lengths[row] * precisions[flat]
        for axis in range(starts[flat], starts[flat + 1]):
            along = products[n_flats + axis]
            for row in range(len(lengths)):
                squares[row] -= along[row] * along[row]
        for row in range(len(lengths)):
            cost = max(squares[row], offset) * factors[flat]
            cost *= _DISCOUNT if favoured[row] == flat else 1.0
            if cost < costs[row, last]:
                held = flat
                for slot in range(last + 1):
                    other_cost = costs[row, slot]
                    other = rivals[row, slot]
                    is_cheaper = cost < other_cost
                    costs[row, slot] = cost if is_cheaper else other_cost
                    rivals[row, slot] = held if is_cheaper else other
                    cost = max(cost, other_cost)
                    held = other if is_cheaper else held
