"""Improves a partition of the graph by its normalised cut, with a prior on balance.

Eigenvectors are smooth, so k-means would rather split a long, thin class than part two classes that
touch. The cut itself knows better. A group with inner weight a and volume v adds to the objective

    a / v + balance · log v,

where the second term stops small, tight groups from counting as clusters.
"""

import numpy as np
from scipy import sparse

import kronfw

_MAX_SWEEPS = 10  # after the first, only the neighbours of moved nodes are visited
_TINY = 1e-30


def links_between(W: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Return the total weight between each pair of groups. Nodes labelled −1 are left out."""
    return _sparse_links(W.indptr, W.indices, W.data, labels, labels.max() + 1)


def normalised_cut(links: np.ndarray) -> float:
    """Return the mean share of a group's weight that leaves it."""
    return float(np.mean(1 - np.diag(links) / (links.sum(axis=1) + _TINY)))


def merge_groups(links: np.ndarray, n: int, balance: float) -> np.ndarray:
    """Merge groups greedily until n are left, and return the cluster of each."""
    merged, owners = links.copy(), np.arange(len(links))
    inner, volumes = np.diag(links).copy(), links.sum(axis=1) + _TINY

    def gains(rows: np.ndarray) -> np.ndarray:
        alone = objective.py_func(inner, volumes, balance)
        joined = inner[rows, None] + inner + 2 * merged[rows], volumes[rows, None] + volumes
        found = objective.py_func(*joined, balance) - alone[rows, None] - alone
        found[:, owners != np.arange(len(owners))] = found[np.arange(len(rows)), rows] = -np.inf
        return found

    table = gains(owners)
    best = table.max(axis=1)
    for _ in range(len(links) - n):
        pair = keep, drop = sorted([best.argmax(), table[best.argmax()].argmax()])
        inner[keep] += inner[drop] + 2 * merged[keep, drop]
        volumes[keep] += volumes[drop]
        merged[keep] = merged[:, keep] = merged[keep] + merged[drop]
        owners[owners == drop] = keep
        stale = (table[:, pair].max(axis=1) >= best) & (best > -np.inf)
        table[keep] = table[:, keep] = gains(np.array([keep]))[0]
        table[drop] = table[:, drop] = -np.inf
        stale[pair] = True
        best = np.maximum(best, table[:, keep])
        best[stale] = table[stale].max(axis=1)
    owners = np.unique(owners, return_inverse=True)[1].astype(np.int32)
    # This undoes early merges that proved wrong.
    move_nodes(sparse.csr_array(links.astype(np.float32)), owners, balance)
    return owners


def move_nodes(W: sparse.csr_array, labels: np.ndarray, balance: float) -> np.ndarray:
    """Move single nodes, in place, while that gains. Return the links between the groups."""
    links = links_between(W, labels)
    _move_nodes(W.indptr, W.indices, W.data, labels, links, balance)
    return links


@kronfw.kernel
def objective(inner: float, volume: float, balance: float) -> float:
    return inner / volume + balance * np.log(volume)


@kronfw.kernel
def _sparse_links(
    starts: np.ndarray, others: np.ndarray, weights: np.ndarray, labels: np.ndarray, count: int
) -> np.ndarray:
    links = np.zeros((count, count))
    for node, label in enumerate(labels):
        if label >= 0:
            inner = 0.0
            for edge in range(starts[node], starts[node + 1]):
                if labels[others[edge]] == label:
                    inner += weights[edge]
                else:
                    links[label, labels[others[edge]]] += weights[edge]
            links[label, label] += inner
    return links


@kronfw.kernel
def _move_nodes(
    starts: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    links: np.ndarray,
    balance: float,
) -> None:
    count = len(links)
    volumes, sizes, pull = np.zeros(count), np.zeros(count, np.int64), np.zeros(count)
    near = np.zeros(count + 1, np.int32)  # the groups that pull on one node
    for group in range(count):
        for other in range(count):
            volumes[group] += links[group, other]
    waiting = np.zeros(len(labels), np.bool_)
    for node, label in enumerate(labels):
        if label >= 0:
            sizes[label] += 1
            waiting[node] = True
    for _ in range(_MAX_SWEEPS):
        for node, home in enumerate(labels):
            if not waiting[node] or sizes[home] == 1:
                continue
            waiting[node] = on_border = False
            for edge in range(starts[node], starts[node + 1]):
                on_border |= labels[others[edge]] != home
            if not on_border:
                continue
            degree, loop, n_near = 0.0, 0.0, 0
            for edge in range(starts[node], starts[node + 1]):
                degree += weights[edge]
                group = labels[others[edge]]
                if others[edge] == node:
                    loop += weights[edge]
                elif group >= 0 and weights[edge] > 0:
                    near[n_near] = group
                    n_near += pull[group] == 0
                    pull[group] += weights[edge]

            inner, volume = links[home, home], volumes[home]
            best, target = objective(inner, volume, balance), home
            best -= objective(inner - 2 * pull[home] - loop, max(volume - degree, _TINY), balance)
            for group in near[:n_near]:
                inner, volume = links[group, group], volumes[group]
                gain = objective(inner + 2 * pull[group] + loop, volume + degree, balance)
                gain -= objective(inner, volume, balance)
                if group != home and gain > best:
                    best, target = gain, group
            if target != home:
                labels[node] = target
                for side, sign in ((home, -1), (np.int32(target), 1)):
                    sizes[side] += sign
                    volumes[side] += sign * degree
                    links[side, side] += sign * loop
                    for other in near[:n_near]:
                        links[side, other] += sign * pull[other]
                        links[other, side] += sign * pull[other]
                for edge in range(starts[node], starts[node + 1]):
                    waiting[others[edge]] = True
            for group in near[:n_near]:
                pull[group] = 0
