from itertools import combinations

import numpy as np

from kronfw import Context
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.partitioners.anneal import anneal
from kronfw_plugins.partitioners.cut import links_between, merge_groups, move_nodes


def plain_links(W, labels):
    members = np.eye(labels.max() + 1)[labels]
    return members.T @ W.toarray() @ members


def test_links_are_sums_over_pairs_of_groups(communities):
    W, groups = communities([20, 30, 10])
    np.testing.assert_allclose(links_between(W, groups), plain_links(W, groups), rtol=1e-5)


def test_stray_nodes_go_home_and_the_links_follow(communities):
    W, groups = communities([40, 40, 40])
    labels = groups.copy()
    labels[::7] = (labels[::7] + 1) % 3
    links = move_nodes(W, labels, 0.1)
    np.testing.assert_array_equal(labels, groups)
    np.testing.assert_allclose(links, plain_links(W, groups), rtol=1e-5)


def test_halves_of_a_group_are_merged_first(communities):
    W, _ = communities([40, 40, 40])
    halves = np.arange(120, dtype=np.int32) // 20
    assert accuracy([0, 0, 1, 1, 2, 2], merge_groups(links_between(W, halves), 3, 0.1)) == 1


def test_each_merge_is_the_best_of_all_pairs(monkeypatch):
    monkeypatch.setattr("kronfw_plugins.partitioners.cut.move_nodes", lambda *arguments: None)
    links = np.random.default_rng(0).random((12, 12)) ** 8
    links += links.T

    def worth(owners):
        members = np.eye(12)[owners][:, np.unique(owners)]
        merged = members.T @ links @ members
        return np.sum(np.diag(merged) / merged.sum(axis=1) + 0.3 * np.log(merged.sum(axis=1)))

    owners = np.arange(12)
    for n in range(11, 1, -1):
        pairs = combinations(np.unique(owners), 2)
        owners = max((np.where(owners == b, a, owners) for a, b in pairs), key=worth)
        assert accuracy(owners, merge_groups(links, n, 0.3)) == 1


def test_annealing_cures_one_class_split_and_two_merged(communities, monkeypatch):
    W, groups = communities([40] * 4, across=0.03)
    eighths = np.arange(160, dtype=np.int32) // 20
    stuck = np.array([0, 1, 2, 2, 2, 2, 3, 3], np.int32)[eighths]
    assert accuracy(groups, anneal(W, stuck, eighths, 0.5, Context(160))) == 1

    # Each cluster is then one cell.
    monkeypatch.setattr("kronfw_plugins.partitioners.anneal.MAX_CELLS", 0)
    np.testing.assert_array_equal(anneal(W, stuck, eighths, 0.5, Context(160)), stuck)
