"""Solves many small weighted lassos exactly, by an active-set method (Lawson and Hanson)."""

import math

import numpy as np

import kronfw

_LEAST_PIVOT = 1e-14  # an atom that depends on the others then pushes one of them out
_STEPS_PER_ATOM = 10


@kronfw.kernel
def _extend_cholesky(
    G: np.ndarray, ridge: np.ndarray, active: np.ndarray, start: int, stop: int, factor: np.ndarray
) -> None:
    for k in range(start, stop):
        i = active[k]
        for m in range(k + 1):
            rest = G[i, active[m]]
            for j in range(m):
                rest -= factor[k, j] * factor[m, j]
            if m < k:
                factor[k, m] = rest / factor[m, m]
            else:
                factor[k, k] = math.sqrt(max(rest + ridge[i], _LEAST_PIVOT * G[i, i]))


@kronfw.kernel
def _solve_factored(factor: np.ndarray, n: int, x: np.ndarray) -> None:
    for k in range(n):
        rest = x[k]
        for j in range(k):
            rest -= factor[k, j] * x[j]
        x[k] = rest / factor[k, k]
    for k in range(n - 1, -1, -1):
        value = x[k] = x[k] / factor[k, k]
        for j in range(k):
            x[j] -= factor[k, j] * value


@kronfw.kernel
def solve_lassos(
    grams: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    tolerance: float,
    C: np.ndarray,
    work: np.ndarray,
    active: np.ndarray,
) -> int:
    """Minimise cᵀGc / 2 − bᵀc + Σ above·c₊ + below·c₋ + ridge·c² / 2 for each row c of C, in place.

    ``weights`` stacks above, below and ridge. ``tolerance`` is the slope that counts as 0. For
    rows of n entries, ``work`` is (n + 3) × n, and ``active`` has n. Returns how many did not end.
    """
    size = C.shape[1]
    n_unfinished = 0
    factor = work[:size]
    slopes = work[size]
    moves = work[size + 1]
    signs = work[size + 2]
    for problem in range(len(C)):
        G = grams[problem]
        c = C[problem]
        above = weights[0, problem]
        below = weights[1, problem]
        ridge = weights[2, problem]
        n_active = n_factored = 0
        for i in range(size):
            signs[i] = (c[i] > 0) * 1.0 - (c[i] < 0)
            if c[i] != 0:
                active[n_active] = i
                n_active += 1
        n_unfinished += 1
        for _ in range(_STEPS_PER_ATOM * size):
            for i in range(size):
                slopes[i] = targets[problem, i] - ridge[i] * c[i]
            for k in range(n_active):
                row = G[active[k]]
                value = c[active[k]]
                for i in range(size):
                    slopes[i] -= value * row[i]

            imbalance = 0.0
            violation = 0.0
            violator = 0
            for i in range(size):
                sign = signs[i] if signs[i] != 0 else slopes[i]
                moves[i] = slopes[i] - (above[i] if sign > 0 else -below[i])
                if signs[i] != 0:
                    imbalance = max(imbalance, abs(moves[i]))
                elif moves[i] * sign > 0 and abs(moves[i]) > violation:
                    violation = abs(moves[i])
                    violator = i
            if max(imbalance, violation) <= tolerance:
                n_unfinished -= 1
                break
            if imbalance <= max(tolerance, violation / 100):
                active[n_active] = violator
                signs[violator] = math.copysign(1, moves[violator])
                n_active += 1

            _extend_cholesky(G, ridge, active, n_factored, n_active, factor)
            for k in range(n_active):
                slopes[k] = moves[active[k]]
            _solve_factored(factor, n_active, slopes)

            # Go towards the minimum for these signs, until a coefficient would change its own.
            length = 1.0
            blocking = n_active
            for k in range(n_active):
                i = active[k]
                if signs[i] * (c[i] + length * slopes[k]) < 0:
                    length = -c[i] / slopes[k]
                    blocking = k
            for k in range(n_active):
                c[active[k]] += length * slopes[k]
            n_factored = blocking
            if blocking < n_active:
                c[active[blocking]] = signs[active[blocking]] = 0
                n_active -= 1
                for k in range(blocking, n_active):
                    active[k] = active[k + 1]
    return n_unfinished
