"""Leaves the local optimum in which one class is split while two are merged.

No single move cures that, as a whole piece must go before another can take its place. So the
clusters are cut into cells along a finer partition, and the cells are moved by simulated annealing.
"""

import numpy as np
from scipy import sparse

import kronfw
from kronfw_plugins.partitioners.cut import links_between, objective

_SWEEPS = 200  # a slow cooling, which is cheap on so few cells
_MAX_CHOICES = 2 * 10**6  # of a cluster for a cell; it binds from about 30 clusters
_FIRST_TEMPERATURE = 0.03  # in units of the balance prior, which makes the barriers
_MAX_CELLS = 1_000  # the smaller cells of a cluster move as one


def anneal(
    W: sparse.csr_array,
    labels: np.ndarray,
    finer: np.ndarray,
    balance: float,
    context: kronfw.Context,
) -> np.ndarray:
    """Return the best labels met on the way. Nodes labelled −1 stay so."""
    cells, owners = _overlay(labels, finer)
    links, n = links_between(W, cells), labels.max() + 1
    pulls = links @ np.eye(n)[owners]
    rng, best, highest, gained = context.rng(), owners.copy(), 0.0, 0.0
    sweeps = min(_SWEEPS, _MAX_CHOICES // pulls.size + 2)
    for temperature in np.linspace(_FIRST_TEMPERATURE * balance, 0, sweeps):
        # The best choice under Gumbel noise is a draw from the Boltzmann distribution.
        gained += _sweep(links, pulls, owners, balance, rng.gumbel(0, temperature, pulls.shape))
        if gained > highest:
            best, highest = owners.copy(), gained
    return np.r_[best, -1].astype(np.int32)[cells]


def _overlay(labels: np.ndarray, finer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each node's cell, and each cell's cluster."""
    n, width = labels.max() + 1, finer.max() + 1
    pairs = np.where(labels < 0, n * width, labels * width + finer)
    sizes = np.bincount(pairs, minlength=n * width)[: n * width]
    largest = np.argsort(-sizes, kind="stable")[:_MAX_CELLS]
    names = np.arange(n * width) // width * (width + 1)
    names[largest] += 1 + largest % width
    used = np.unique(names[sizes > 0])
    return np.r_[np.searchsorted(used, names), -1].astype(np.int32)[pairs], used // (width + 1)


@kronfw.kernel
def _sweep(
    links: np.ndarray, pulls: np.ndarray, owners: np.ndarray, balance: float, noise: np.ndarray
) -> float:
    """Let each cell choose its cluster, and return the gain. ``pulls`` links cells to clusters."""
    size, n = pulls.shape
    inner, volumes, members, degrees = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(size)
    for cell, home in enumerate(owners):
        for cluster in range(n):
            degrees[cell] += pulls[cell, cluster]
        inner[home] += pulls[cell, home]
        volumes[home] += degrees[cell]
        members[home] += 1
    gained = 0.0
    for cell, home in enumerate(owners):
        if members[home] == 1:
            continue
        loop, degree = links[cell, cell], degrees[cell]
        inner[home] -= 2 * pulls[cell, home] - loop
        volumes[home] -= degree
        target, highest, chosen, staying = home, -np.inf, 0.0, 0.0
        for cluster in range(n):
            added = 2 * pulls[cell, cluster] + (-loop if cluster == home else loop)
            gain = objective(inner[cluster] + added, volumes[cluster] + degree, balance)
            gain -= objective(inner[cluster], volumes[cluster], balance)
            if cluster == home:
                staying = gain
            if gain + noise[cell, cluster] > highest:
                target, highest, chosen = cluster, gain + noise[cell, cluster], gain
        if target != home:
            for other in range(size):
                pulls[other, home] -= links[cell, other]
                pulls[other, target] += links[cell, other]
            members[home] -= 1
            members[target] += 1
            owners[cell] = target
        inner[target] += 2 * pulls[cell, target] - loop
        volumes[target] += degree
        gained += chosen - staying
    return gained
