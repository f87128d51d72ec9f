"""Improves a partition of the graph by its normalised cut, with a mild prior on balance.

Eigenvectors are smooth, so k-means would rather split a long, thin class than part two classes that
touch. The cut itself knows better. A group with inner weight a and volume v is worth

    a / v + balance · log v,

where the second term stops small, tight groups from counting as clusters.
"""

import numpy as np
from scipy import sparse

from kronfw._base.kernel import kernel
from kronfw._framework.parts import Matrix

_MAX_SWEEPS = 10
_TINY = 1e-30


def links_between(W: Matrix, labels: np.ndarray) -> np.ndarray:
    """Return the total weight between each pair of groups. Nodes labelled −1 are left out."""
    count = labels.max() + 1
    if sparse.issparse(W):
        return _sparse_links(W.indptr, W.indices, W.data, labels, count)
    members = (labels[:, None] == np.arange(count)).astype(W.dtype)
    return np.asarray(members.T @ (W @ members), dtype=np.float64)


def leakage(links: np.ndarray) -> float:
    """Return the normalised cut per group: the mean share of a group's weight that leaves it."""
    return float(np.mean(1 - np.diag(links) / (links.sum(axis=1) + _TINY)))


def merge_groups(links: np.ndarray, n: int, balance: float) -> np.ndarray:
    """Merge groups greedily until n are left, and return the cluster of each."""
    merged, owners = links.copy(), np.arange(len(links), dtype=np.int32)
    while len(merged) > n:
        inner, volumes = np.diag(merged), merged.sum(axis=1) + _TINY
        alone = worth.py_func(inner, volumes, balance)
        together = worth.py_func(
            inner[:, None] + inner + 2 * merged, volumes[:, None] + volumes, balance
        )
        gains = together - alone[:, None] - alone
        np.fill_diagonal(gains, -np.inf)
        keep, drop = sorted(divmod(int(np.argmax(gains)), len(merged)))
        merged[keep] += merged[drop]
        merged[:, keep] += merged[:, drop]
        merged = np.delete(np.delete(merged, drop, axis=0), drop, axis=1)
        owners[owners == drop] = keep
        owners[owners > drop] -= 1
    move_nodes(sparse.csr_array(links), owners, balance)  # undoes early merges that proved wrong
    return owners


def move_nodes(W: Matrix, labels: np.ndarray, balance: float) -> np.ndarray:
    """Move single nodes, in place, while that gains. Return the links between the groups."""
    links = links_between(W, labels)
    if sparse.issparse(W):
        _move_nodes(W.indptr, W.indices, W.data, labels, links, balance)
    return links


@kernel
def worth(inner: float, volume: float, balance: float) -> float:
    return inner / volume + balance * np.log(volume)


@kernel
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


@kernel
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
            pull[:] = degree = loop = 0.0
            for edge in range(starts[node], starts[node + 1]):
                degree += weights[edge]
                if others[edge] == node:
                    loop += weights[edge]
                else:
                    pull[labels[others[edge]]] += weights[edge]

            inner, volume = links[home, home], volumes[home]
            best, target = worth(inner, volume, balance), home
            best -= worth(inner - 2 * pull[home] - loop, max(volume - degree, _TINY), balance)
            for group in range(count):
                if group != home and pull[group] > 0:
                    inner, volume = links[group, group], volumes[group]
                    gain = worth(inner + 2 * pull[group] + loop, volume + degree, balance)
                    gain -= worth(inner, volume, balance)
                    if gain > best:
                        best, target = gain, group
            if target == home:
                continue

            labels[node] = target
            for side, sign in ((home, -1), (np.int32(target), 1)):
                sizes[side] += sign
                volumes[side] += sign * degree
                links[side, side] += sign * loop
                for other in range(count):
                    links[side, other] += sign * pull[other]
                    links[other, side] += sign * pull[other]
            for edge in range(starts[node], starts[node + 1]):
                waiting[others[edge]] = True
