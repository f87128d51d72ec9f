from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

from kronfw import Context
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.partitioners.anneal import anneal
from kronfw_plugins.partitioners.cut import Groups, gain_of_adding


def plain_links(W, labels):
    members = np.eye(labels.max() + 1)[labels]
    return members.T @ W.toarray() @ members


def test_links_are_sums_over_pairs_of_groups(communities):
    W, groups = communities([20, 30, 10])
    np.testing.assert_allclose(Groups.of(W, groups).links, plain_links(W, groups), rtol=1e-5)


def test_stray_nodes_go_home_and_the_links_follow(communities):
    W, groups = communities([40, 40, 40])
    labels = groups.copy()
    labels[::7] = (labels[::7] + 1) % 3
    moved = Groups.of(W, labels).moved(0.1)
    np.testing.assert_array_equal(moved.labels, groups)
    np.testing.assert_allclose(moved.links, plain_links(W, groups), rtol=1e-5)


def test_the_links_and_the_border_hold_through_moves_and_merges(communities):
    W, _ = communities([60] * 4, across=0.002)
    labels = np.arange(240, dtype=np.int32) // 25
    groups = Groups.of(W, labels).moved(0.1).merged(4, 0.1).moved(0.1)
    np.testing.assert_allclose(groups.links, plain_links(W, groups.labels), rtol=1e-4, atol=1e-4)
    rows, columns = W.nonzero()
    assert groups.may_border[rows[groups.labels[rows] != groups.labels[columns]]].all()
    assert not groups.may_border.all()


def test_the_gain_follows_the_objective():
    for degree in np.geomspace(1e-3, 18, 12):
        association = gain_of_adding(1.0, 2.0, 0.5, degree, 0.0)
        assert association == pytest.approx(1.5 / (2 + degree) - 0.5)
        prior = gain_of_adding(0.0, 2.0, 0.0, degree, 1.0)
        assert prior == pytest.approx(np.log1p(degree / 2), rel=0.01)


def test_halves_of_a_group_are_merged_first(communities):
    W, _ = communities([40, 40, 40])
    halves = np.arange(120, dtype=np.int32) // 20
    assert accuracy(halves // 2, Groups.of(W, halves).merged(3, 0.1).labels) == 1


def test_each_merge_is_the_best_of_all_pairs(monkeypatch):
    monkeypatch.setattr(Groups, "moved", lambda groups, balance: groups)
    links = np.random.default_rng(0).random((12, 12)) ** 8
    links += links.T

    def worth(owners):
        members = np.eye(12)[owners][:, np.unique(owners)]
        merged = members.T @ links @ members
        return np.sum(np.diag(merged) / merged.sum(axis=1) + 0.3 * np.log(merged.sum(axis=1)))

    owners = np.arange(12)
    singles = Groups.of(sparse.csr_array(links), owners)
    for n in range(11, 1, -1):
        pairs = combinations(np.unique(owners), 2)
        owners = max((np.where(owners == b, a, owners) for a, b in pairs), key=worth)
        assert accuracy(owners, singles.merged(n, 0.3).labels) == 1


def test_annealing_cures_one_class_split_and_two_merged(communities, monkeypatch):
    W, groups = communities([40] * 4, across=0.03)
    eighths = np.arange(160, dtype=np.int32) // 20
    stuck = np.array([0, 1, 2, 2, 2, 2, 3, 3], np.int32)[eighths]
    assert accuracy(groups, anneal(W, stuck, eighths, 0.5, Context(160))) == 1

    # Each cluster is then one cell.
    monkeypatch.setattr("kronfw_plugins.partitioners.anneal.MAX_CELLS", 0)
    np.testing.assert_array_equal(anneal(W, stuck, eighths, 0.5, Context(160)), stuck)
