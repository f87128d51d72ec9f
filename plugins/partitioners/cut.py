"""Improves a partition of the graph by its normalised cut, with a prior on balance.

Eigenvectors are smooth, so k-means would rather split a long, thin class than part two classes that
touch. The cut itself knows better. A group with inner weight a and volume v adds to the objective

    a / v + balance · log v,

where the second term stops small, tight groups from counting as clusters.
"""

import math

import numpy as np
from scipy import sparse

import kronfw

_MAX_SWEEPS = 10  # after the first, only the neighbours of moved nodes are visited
_TINY = 1e-30


def links_between(W: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return the total weight between each pair of groups. Nodes labelled −1 are left out."""
    links = np.zeros((labels.max() + 1,) * 2)
    _sum_links(W.indptr, W.indices, W.data, labels, links)
    return links


def normalised_cut(links: np.ndarray) -> float:
    """Return the mean share of a group's weight that leaves it."""
    return float(np.mean(1 - np.diag(links) / (links.sum(axis=1) + _TINY)))


def merge_groups(links: np.ndarray, n: int, balance: float) -> np.ndarray:
    """Merge groups greedily until n are left, and return the cluster of each."""
    size = len(links)
    volumes = links.sum(axis=1) + _TINY
    owners = np.arange(size, dtype=np.int32)
    turns = np.argsort(np.argsort(volumes))
    scratch = np.arange(size), np.full(size, np.inf)
    _merge_best_pairs(links.copy(), volumes, n, balance, owners, turns, *scratch)
    owners = np.unique(owners, return_inverse=True)[1].astype(np.int32)
    # This undoes early merges that proved wrong.
    rows, columns = np.nonzero(links)
    starts = np.searchsorted(rows, np.arange(size + 1)).astype(np.int32)
    _moved(
        starts, columns.astype(np.int32), links[rows, columns].astype(np.float32), owners, balance
    )
    return owners


def move_nodes(W: sparse.csr_array, labels: np.ndarray, balance: float) -> np.ndarray:
    """Move single nodes, in place, while that gains. Return the links between the groups."""
    return _moved(W.indptr, W.indices, W.data, labels, balance)


def _moved(
    starts: np.ndarray, others: np.ndarray, weights: np.ndarray, labels: np.ndarray, balance: float
) -> np.ndarray:
    count = labels.max() + 1
    links = np.zeros((count, count))
    _sum_links(starts, others, weights, labels, links)
    totals = links.sum(axis=1), np.bincount(labels + 1)[1:]
    scratch = labels >= 0, np.zeros(count), np.zeros(count + 1, np.int32)
    _move_nodes(starts, others, weights, labels, links, balance, *totals, *scratch)
    return links


@kronfw.kernel
def gain_of_adding(
    inner: float, volume: float, added: float, degree: float, balance: float
) -> float:
    """What a group gains as ``added`` joins its inner weight, and ``degree`` its volume."""
    grown = volume + degree
    return (inner + added) / grown - inner / volume + balance * math.log(grown / volume)


@kronfw.kernel
def _merge_best_pairs(
    links: np.ndarray,
    volumes: np.ndarray,
    n: int,
    balance: float,
    owners: np.ndarray,
    turns: np.ndarray,
    partners: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Each group keeps its best partner among those with a later turn, or itself if that has gone.

    A group's last gain bounds its next, so it looks again only once that bound is the highest.
    """
    size = left = len(links)
    while left > n:
        a = 0
        most = -np.inf
        for b in range(size):
            if gains[b] > most:
                a = b
                most = gains[b]
        if partners[a] == a:
            gains[a] = -np.inf
            for b in range(size):
                if turns[b] > turns[a] and owners[b] == b:
                    volume = volumes[a] + volumes[b]
                    gain = (links[a, a] + links[b, b] + 2 * links[a, b]) / volume
                    gain -= links[a, a] / volumes[a] + links[b, b] / volumes[b]
                    gain += balance * math.log(volume / volumes[a] / volumes[b])
                    if gain > gains[a]:
                        gains[a] = gain
                        partners[a] = b
            continue
        gone = partners[a]
        left -= 1
        links[a, a] += links[gone, gone] + 2 * links[a, gone]
        volumes[a] += volumes[gone]
        gains[a] = np.inf
        gains[gone] = -np.inf
        turns[a] = left - size
        for b in range(size):
            if b != a:
                links[a, b] = links[b, a] = links[a, b] + links[gone, b]
            owners[b] = a if owners[b] == gone else owners[b]
            partners[b] = b if partners[b] == a or partners[b] == gone else partners[b]


@kronfw.kernel
def _sum_links(
    starts: np.ndarray, others: np.ndarray, weights: np.ndarray, labels: np.ndarray, out: np.ndarray
) -> None:
    for node in range(len(labels)):
        label = labels[node]
        inner = 0.0
        if label >= 0:
            for edge in range(starts[node], starts[node + 1]):
                other = labels[np.uint32(others[edge])]
                if other == label:
                    inner += weights[edge]
                else:
                    out[label, other] += weights[edge]
            out[label, label] += inner


@kronfw.kernel
def _move_nodes(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    balance: float,
    volumes: np.ndarray,
    sizes: np.ndarray,
    waiting: np.ndarray,
    pull: np.ndarray,
    near: np.ndarray,
) -> None:
    """``pull`` is one node's weight to each group, and ``near`` lists those that have any."""
    for _ in range(_MAX_SWEEPS):
        for node in range(len(labels)):
            home = labels[node]
            if not waiting[node] or sizes[home] == 1:
                continue
            waiting[node] = on_border = False
            for edge in range(starts[node], starts[node + 1]):
                on_border |= labels[others[edge]] != home
            if not on_border:
                continue
            degree = 0.0
            loop = 0.0
            n_near = 0
            for edge in range(starts[node], starts[node + 1]):
                degree += weights[edge]
                group = labels[others[edge]]
                if others[edge] == node:
                    loop += weights[edge]
                elif group >= 0 and weights[edge] > 0:
                    near[n_near] = group
                    n_near += pull[group] == 0
                    pull[group] += weights[edge]

            # The node is taken out of its group, and put where it gains the most.
            target = home
            best = -np.inf
            near[n_near] = home
            for place in range(n_near + 1):
                group = near[place]
                added = 2 * pull[group] + loop
                inner = links[group, group]
                volume = volumes[group]
                if group == home:
                    inner = inner - added
                    volume = max(volume - degree, _TINY)
                gain = gain_of_adding(inner, volume, added, degree, balance)
                if gain > best or (gain == best and group == home):
                    best = gain
                    target = group
            if target != home:
                labels[node] = target
                for sign in range(-1, 2, 2):
                    side = home if sign < 0 else target
                    sizes[side] += sign
                    volumes[side] += sign * degree
                    links[side, side] += sign * loop
                    for place in range(n_near):
                        links[side, near[place]] += sign * pull[near[place]]
                        links[near[place], side] += sign * pull[near[place]]
                for edge in range(starts[node], starts[node + 1]):
                    waiting[others[edge]] = True
            for place in range(n_near):
                pull[near[place]] = 0
