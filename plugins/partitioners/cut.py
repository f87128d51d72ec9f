"""Improves a partition of the graph by its normalised cut, with a prior on balance.

Eigenvectors are smooth, so k-means would rather split a long, thin class than part two classes that
touch. The cut itself knows better. A group with inner weight a and volume v adds to the objective

    a / v + balance · log v,

where the second term stops small, tight groups from counting as clusters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import kronfw

_MAX_SWEEPS = 10  # after the first, only the neighbours of moved nodes are visited
_TINY = 1e-30


@dataclass(frozen=True)
class Groups:
    """A partition of the graph W. Nodes labelled −1 are in no group.

    ``links`` has the total weight between each pair of groups. Only the nodes that ``may_border``
    can have a neighbour in another group. With these two, no step needs a pass over all edges.
    """

    W: sparse.csr_array
    labels: np.ndarray
    links: np.ndarray
    may_border: np.ndarray

    @classmethod
    def of(cls, W: sparse.csr_array, labels: np.ndarray) -> Groups:
        links = np.zeros((labels.max() + 1,) * 2)
        may_border = np.zeros(len(labels), bool)
        _sum_links(W.indptr, W.indices, W.data, labels, links, may_border)
        return cls(W, labels, links, may_border)

    @property
    def normalised_cut(self) -> float:
        """The mean share of a group's weight that leaves it."""
        return float(np.mean(1 - np.diag(self.links) / (self.links.sum(axis=1) + _TINY)))

    def moved(self, balance: float) -> Groups:
        """Move single nodes, while that gains."""
        W = self.W
        labels = self.labels.copy()
        links = self.links.copy()
        may_border = self.may_border.copy()
        totals = links.sum(axis=1), np.bincount(labels + 1)[1:]
        scratch = may_border.copy(), np.zeros(len(links)), np.zeros(len(links) + 1, np.int32)
        state = labels, links, may_border
        _move_nodes(W.indptr, W.indices, W.data, *state, balance, *totals, *scratch)
        return Groups(W, labels, links, may_border)

    def merged(self, n: int, balance: float) -> Groups:
        """Merge groups greedily until n are left."""
        size = len(self.links)
        volumes = self.links.sum(axis=1) + _TINY
        owners = np.arange(size, dtype=np.int32)
        turns = np.argsort(np.argsort(volumes))
        scratch = np.arange(size), np.full(size, np.inf)
        _merge_best_pairs(self.links.copy(), volumes, n, balance, owners, turns, *scratch)
        owners = np.unique(owners, return_inverse=True)[1].astype(np.int32)
        # Moves of whole groups undo early merges that proved wrong.
        unions = Groups.of(_graph_of(self.links), owners).moved(balance)
        labels = np.append(unions.labels, np.int32(-1))[self.labels]
        return Groups(self.W, labels, unions.links, self.may_border)


def _graph_of(links: np.ndarray) -> sparse.csr_array:
    """On small tables, SciPy's own conversion takes twice as long."""
    rows, columns = np.nonzero(links)
    starts = np.searchsorted(rows, np.arange(len(links) + 1)).astype(np.int32)
    weights = links[rows, columns].astype(np.float32)
    return sparse.csr_array((weights, columns.astype(np.int32), starts), links.shape)


@kronfw.kernel
def gain_of_adding(
    inner: float, volume: float, added: float, degree: float, balance: float
) -> float:
    """What a group gains as ``added`` joins its inner weight, and ``degree`` its volume."""
    grown = volume + degree
    # Borchardt's formula is within 1% of log(grown / volume) up to a ratio of 10, and takes SIMD.
    logarithm = 6 * degree / (volume + grown + 4 * math.sqrt(volume * grown))
    return (added * volume - inner * degree) / (volume * grown) + balance * logarithm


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
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    on_border: np.ndarray,
) -> None:
    for node in range(len(labels)):
        label = labels[node]
        inner = 0.0
        if label >= 0:
            for edge in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                other = labels[np.uint32(others[edge])]
                if other == label:
                    inner += weights[edge]
                else:
                    links[label, other] += weights[edge]
                    on_border[node] = True
            links[label, label] += inner


@kronfw.kernel
def _move_nodes(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    may_border: np.ndarray,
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
            waiting[node] = False
            edges = range(np.uint64(starts[node]), np.uint64(starts[node + 1]))
            degree = 0.0
            loop = 0.0
            at_home = 0.0
            n_near = 0
            for edge in edges:
                other = np.uint32(others[edge])
                group = labels[other]
                degree += weights[edge]
                if group == home:
                    loop += weights[edge] * (other == node)
                    at_home += weights[edge]
                elif group >= 0 and weights[edge] > 0:
                    near[n_near] = group
                    n_near += pull[group] == 0
                    pull[group] += weights[edge]
            may_border[node] = n_near > 0
            if n_near == 0:
                continue
            pull[home] = at_home - loop
            near[n_near] = home
            n_near += 1

            # The node is taken out of its group, and put where it gains the most.
            target = home
            best = -np.inf
            for place in range(n_near):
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
                for edge in edges:
                    other = np.uint32(others[edge])
                    waiting[other] = may_border[other] = labels[other] >= 0
            for place in range(n_near):
                pull[near[place]] = 0
