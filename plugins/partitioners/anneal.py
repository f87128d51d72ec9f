"""Leaves the local optimum in which one class is split while two are merged.

No single move cures that, as a whole piece must go before another can take its place. So the
clusters are cut into cells along a finer partition, and the cells are moved by simulated annealing.
"""

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.partitioners.cut import Groups, gain_of_adding

_SWEEPS = 600  # a slow cooling, which is cheap on so few cells
_MAX_CHOICES = 6 * 10**6  # of a cluster for a cell; it binds from about 30 clusters
_FIRST_TEMPERATURE = 0.03  # in units of the balance prior, which makes the barriers
_DRAWS = 65_536  # of noise; each choice takes a run of them
MAX_CELLS = 1_000  # the smaller cells of a cluster move as one


def anneal(
    W: sparse.csr_array,
    labels: np.ndarray,
    finer: np.ndarray,
    balance: float,
    context: kronfw.Context,
) -> np.ndarray:
    """Return the best labels met on the way. Nodes labelled −1 stay so."""
    cells, owners = _overlay(labels, finer)
    links = Groups.of(W, cells).links
    n = labels.max() + 1
    pulls = np.eye(n)[owners].T @ links
    sweeps = min(_SWEEPS, _MAX_CHOICES // pulls.size + 2)
    rng = context.rng()
    temperatures = np.linspace(_FIRST_TEMPERATURE * balance, 0, sweeps)
    # The best choice under Gumbel noise is a draw from the Boltzmann distribution.
    noise = -np.log(rng.standard_exponential(min(_DRAWS, sweeps * pulls.size) + n))
    draws = rng.integers(len(noise) - n, size=(sweeps, len(owners)))
    inner = np.bincount(owners, pulls[owners, np.arange(len(owners))])
    degrees = links.sum(axis=1)
    best = owners.copy()
    totals = np.array([inner, np.bincount(owners, degrees), np.bincount(owners)])
    schedule = temperatures, noise, draws
    _cool(links, degrees, pulls, totals, owners, balance, *schedule, np.empty(n), best)
    return np.r_[best, -1].astype(np.int32)[cells]


def _overlay(labels: np.ndarray, finer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's cell, and each cell's cluster."""
    n = labels.max() + 1
    width = finer.max() + 1
    pairs = np.where(labels < 0, n * width, labels * width + finer)
    sizes = np.bincount(pairs, minlength=n * width)[: n * width]
    largest = np.argsort(-sizes, kind="stable")[:MAX_CELLS]
    names = np.arange(n * width) // width * (width + 1)
    names[largest] += 1 + largest % width
    used = np.unique(names[sizes > 0])
    return np.r_[np.searchsorted(used, names), -1].astype(np.int32)[pairs], used // (width + 1)


@kronfw.kernel
def _cool(
    links: np.ndarray,
    degrees: np.ndarray,
    pulls: np.ndarray,
    totals: np.ndarray,
    owners: np.ndarray,
    balance: float,
    temperatures: np.ndarray,
    noise: np.ndarray,
    draws: np.ndarray,
    gains: np.ndarray,
    best: np.ndarray,
) -> None:
    """At each temperature, let each cell choose its cluster. ``best`` gets the best owners met.

    ``pulls`` links clusters to cells, and ``totals`` has their inner weights, volumes and sizes.
    """
    inner = totals[0]
    volumes = totals[1]
    members = totals[2]
    gained = most_gained = 0.0
    for sweep in range(len(temperatures)):
        for cell in range(len(owners)):
            home = owners[cell]
            loop = links[cell, cell]
            degree = degrees[cell]
            if members[home] == 1:
                continue
            pulls[home, cell] -= loop
            inner[home] -= 2 * pulls[home, cell] + loop
            volumes[home] -= degree
            for cluster in range(len(gains)):  # gathered first, so that the next loop takes SIMD
                gains[cluster] = pulls[cluster, cell]
            for cluster in range(len(gains)):
                added = 2 * gains[cluster] + loop
                gain = gain_of_adding(inner[cluster], volumes[cluster], added, degree, balance)
                gains[cluster] = gain

            target = home
            highest = -np.inf
            temperature = temperatures[sweep]
            first = np.uint64(draws[sweep, cell])
            for cluster in range(len(gains)):
                drawn = gains[cluster] + temperature * noise[first + np.uint64(cluster)]
                if drawn > highest:
                    target = cluster
                    highest = drawn

            inner[target] += 2 * pulls[target, cell] + loop
            volumes[target] += degree
            pulls[home, cell] += loop
            gained += gains[target] - gains[home]
            if target != home:
                for other in range(len(owners)):
                    pulls[home, other] -= links[cell, other]
                for other in range(len(owners)):
                    pulls[target, other] += links[cell, other]
                members[home] -= 1
                members[target] += 1
                owners[cell] = target
        if gained > most_gained:
            most_gained = gained
            for cell in range(len(owners)):
                best[cell] = owners[cell]
