"""Finds the largest inner products among all pairs, a tile at a time, in memory that grows as N."""

from typing import Any

import numpy as np

import kronfw

_PRODUCTS_PER_TILE = 2**18  # they stay in the cache
_RUN = 32  # products that are tested together, by SIMD


def strongest_products(
    queries: np.ndarray,
    atoms: np.ndarray,
    count: int,
    first: np.ndarray,
    weights: tuple[Any, Any],
    floor: float = -np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each query's best atoms and their scores, in descending order.

    Parameters
    ----------
    queries, atoms : ndarray
        Rows of one width and type.
    count : int
        The length of each list. It is at most the number of atoms.
    first : ndarray of int, of shape (n_queries, at most count)
        Atoms that head each list, with an infinite score. A row may end in −1s.
    weights : pair
        A score is the product times the first, or its negative times the second, whichever is the
        greater. Each is a number, or an array of shape (n_queries, n_atoms).
    floor : float
        Only higher scores are listed. A list that is short ends in −1s, with this score.
    """
    chosen = np.full((len(queries), count), -1, np.int32)
    chosen[:, : first.shape[1]] = first
    scores = np.where(chosen < 0, floor, np.inf).astype(atoms.dtype)
    width = max(_PRODUCTS_PER_TILE // len(queries), _RUN)
    for start in range(0, len(atoms), width):
        tile, (up, down) = slice(start, start + width), weights
        products = queries @ atoms[tile].T
        if np.ndim(up):
            np.maximum(products * up[:, tile], -products * down[:, tile], out=products)
            up, down = 1, -1
        _offer(products, start, atoms.dtype.type(up), atoms.dtype.type(down), chosen, scores)
    return chosen, scores


@kronfw.kernel
def _offer(
    products: np.ndarray, offset: int, up: Any, down: Any, chosen: np.ndarray, scores: np.ndarray
) -> None:
    """Insert each product of a tile into its query's sorted list, if it beats the last there."""
    width, last = np.uint32(products.shape[1]), chosen.shape[1] - 1
    for query in range(len(products)):
        row, listed, held = products[query], chosen[query], scores[query]
        n_first = 0
        while n_first <= last and held[n_first] == np.inf:
            n_first += 1
        for start in range(np.uint32(0), width, np.uint32(_RUN)):
            stop, floor, gains = min(np.uint32(start + _RUN), width), held[last], False
            for j in range(np.uint32(start), stop):
                gains |= (row[j] * up > floor) | (-row[j] * down > floor)
            for j in range(np.uint32(start), stop if gains else np.uint32(start)):
                score = max(row[j] * up, -row[j] * down)
                if score <= held[last]:
                    continue
                is_listed = False
                for slot in range(n_first):
                    is_listed |= listed[slot] == offset + j
                if is_listed:
                    continue
                slot = last
                while slot > n_first and held[slot - 1] < score:
                    held[slot], listed[slot] = held[slot - 1], listed[slot - 1]
                    slot -= 1
                held[slot], listed[slot] = score, offset + j
