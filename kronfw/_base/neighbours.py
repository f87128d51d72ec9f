"""Brute-force search among all pairs, a tile at a time, in memory that grows as N."""

from typing import Any

import numpy as np

from kronfw._base.kernel import kernel

_PRODUCTS_PER_TILE = 2**17  # they stay in the cache
_QUERIES_PER_TILE = 256
_RUN = 64  # products that are tested together, by SIMD


def nearest_neighbours(
    queries: np.ndarray, points: np.ndarray, count: int, first: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's nearest points and their squared distances, the nearest first.

    Both have shape (n_queries, count). ``first`` is as in `strongest_products`.
    """
    # With these last coordinates, the greatest inner product is the least distance.
    lifted_queries = np.column_stack([queries, np.ones(len(queries), queries.dtype)])
    lifted_points = np.column_stack([points, -np.einsum("ij,ij->i", points, points) / 2])
    nearest, products = strongest_products(lifted_queries, lifted_points, count, first)
    squares = np.einsum("ij,ij->i", queries, queries)[:, None] - 2 * products
    return nearest, squares.clip(0)


def largest(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of each row's few largest values, and those values, the largest first."""
    places = np.zeros((len(values), count), np.int32)
    found = np.full(places.shape, -np.inf, values.dtype)
    _offer(np.ascontiguousarray(values), 0, (1, -1), places, found)
    return places, found


def strongest_products(
    queries: np.ndarray,
    atoms: np.ndarray,
    count: int,
    first: np.ndarray | None = None,
    weights: tuple[Any, Any] = (1, -1),
    floor: float = -np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's best atoms and their scores, in descending order.

    Parameters
    ----------
    queries, atoms : ndarray
        Rows of one width.
    count : int
        The length of each list. It is at most the number of atoms.
    first : ndarray of int, of shape (n_queries, at most count), optional
        Atoms that head each list, with an infinite score. A row may end in −1s.
    weights : pair
        A score is the product times the first, or its negative times the second, whichever is the
        greater. Each is a number, or an array of shape (n_queries, n_atoms). By default a score
        is the product, and with (1, 1) it is the product's size.
    floor : float
        Only higher scores are listed. A list that is short ends in −1s, with this score.
    """
    chosen = np.full((len(queries), count), -1, np.int32)
    if first is not None:
        chosen[:, : first.shape[1]] = first
    scores = np.where(chosen < 0, floor, np.inf).astype(np.result_type(queries, atoms))
    width = _PRODUCTS_PER_TILE // np.clip(len(queries), 1, _QUERIES_PER_TILE)
    for top in range(0, len(queries), _QUERIES_PER_TILE):
        rows = slice(top, top + _QUERIES_PER_TILE)
        for left in range(0, len(atoms), width):
            columns = slice(left, left + width)
            products = queries[rows] @ atoms[columns].T
            factors = weights
            if np.ndim(weights[0]):
                up, down = (each[rows, columns] for each in weights)
                np.maximum(products * up, -products * down, out=products)
                factors = 1, -1
            _offer(products, left, factors, chosen[rows], scores[rows])
    return chosen, scores


def _offer(
    tile: np.ndarray, offset: int, factors: tuple[Any, Any], chosen: np.ndarray, scores: np.ndarray
) -> None:
    up, down = map(tile.dtype.type, factors)
    _insert(tile, offset, up, down, chosen, scores, np.empty(_RUN + 1, np.uint32))


@kernel
def _insert(
    tile: np.ndarray,
    offset: int,
    up: Any,
    down: Any,
    chosen: np.ndarray,
    scores: np.ndarray,
    gainers: np.ndarray,
) -> None:
    """Insert each product of a tile into its query's sorted list, if it beats the last there."""
    width = np.uint32(tile.shape[1])
    last = np.uint32(chosen.shape[1] - 1)
    for query in range(len(tile)):
        row = tile[query]
        listed = chosen[query]
        held = scores[query]
        for place in range(len(held)):
            if held[place] < np.inf:
                break
            if offset <= listed[place] < offset + width:
                row[listed[place] - offset] = np.nan  # it heads the list, and must not enter twice
        for start in range(np.uint32(0), width, np.uint32(_RUN)):
            stop = min(np.uint32(start + _RUN), width)
            floor = held[last]
            gains = False
            for j in range(np.uint32(start), stop):
                gains |= (row[j] * up > floor) | (-row[j] * down > floor)
            if not gains:
                continue
            n_gainers = np.uint32(0)
            for j in range(np.uint32(start), stop):  # without a branch to mispredict
                gainers[n_gainers] = j
                n_gainers = np.uint32(n_gainers + (max(row[j] * up, -row[j] * down) > floor))
            for i in range(n_gainers):
                j = gainers[i]
                score = max(row[j] * up, -row[j] * down)
                slot = last
                if score <= held[last]:
                    continue
                while slot > 0 and held[np.uint32(slot - 1)] < score:
                    before = np.uint32(slot - 1)
                    held[slot] = held[before]
                    listed[slot] = listed[before]
                    slot = before
                held[slot] = score
                listed[slot] = offset + j
