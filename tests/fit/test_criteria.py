"""Each criterion against an independent computation, and the script that weighs them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from scipy.stats import multivariate_normal, multivariate_t
from sklearn.metrics import normalized_mutual_info_score

from benchmarks.weights import cross_validated
from kronfw._fit.graph import Graph, strongest_links
from kronfw._fit.metric import locality_preserving_axes
from kronfw._fit.selection import criteria
from kronfw._fit.selection.evidence import Evidence

N, LABELS = 40, np.repeat([0, 1, 2], [8, 12, 20])
SAME = LABELS[:, None] == LABELS


def random_graph(seed):
    W = np.random.default_rng(seed).random((N, N)) * (0.2 + SAME)
    return np.triu(W, 1) + np.triu(W, 1).T


def shares(W):
    """Return the share of the weight inside clusters, and the share that chance gives."""
    degrees = W.sum(axis=1)
    return W[SAME].sum() / W.sum(), np.outer(degrees, degrees)[SAME].sum() / W.sum() ** 2


@pytest.fixture(params=[np.asarray, sparse.csr_array], ids=["dense", "sparse"])
def evidence(request):
    near, flat = (
        Graph(None, request.param(random_graph(seed).astype(np.float32)), None, np.arange(N))
        for seed in (0, 1)
    )
    Z = np.random.default_rng(2).normal(size=(N, 5)) + 3 * np.eye(3, 5)[LABELS]
    return Evidence(near, flat, np.arange(N), Z - Z.mean(axis=0), Z / 2, False)


def test_modularity_is_a_sum_over_pairs(evidence):
    inside, chance = shares(random_graph(0))
    assert criteria.modularity(evidence, LABELS) == pytest.approx(inside - chance, rel=1e-5)


def test_flat_modularity_is_relative_to_a_perfect_cut(evidence):
    inside, chance = shares(random_graph(1))
    expected = (inside - chance) / (1 - chance)
    assert criteria.flat_modularity(evidence, LABELS) == pytest.approx(expected, rel=1e-5)


def test_the_criteria_of_images_each_read_their_own_graph(evidence):
    near, flat = (np.subtract(*shares(random_graph(seed))) for seed in (0, 1))
    assert criteria.log_modularity(evidence, LABELS) == pytest.approx(-np.log(1 - near), rel=1e-5)
    found = criteria.log_flat_modularity(evidence, LABELS)
    assert found == pytest.approx(-np.log(1 - flat), rel=1e-5)
    found = criteria.pixel_modularity(replace(evidence, pixels=evidence.flat), LABELS)
    assert found == pytest.approx(flat, rel=1e-5)


def test_in_few_dimensions_the_clean_cut_counts_and_flat_modularity_does_not(evidence):
    W, narrow = random_graph(0), replace(evidence, positions=evidence.positions[:, :2])
    cut = np.mean([(W * ~SAME)[c == LABELS].sum() / W[c == LABELS].sum() for c in range(3)])
    assert criteria.clean_cut(narrow, LABELS) == pytest.approx(-np.log(cut + 0.003), rel=1e-5)
    assert criteria.clean_cut(evidence, LABELS) == criteria.flat_modularity(narrow, LABELS) == 0


def test_the_gaussian_likelihood_is_the_gain_on_one_gaussian(evidence):
    Z = evidence.positions
    residuals = Z - np.array([Z[c == LABELS].mean(axis=0) for c in range(3)])[LABELS]
    apart, whole = (multivariate_normal(cov=X.T @ X / N).logpdf(X) for X in (residuals, Z))
    gain = np.mean(apart + np.log(np.bincount(LABELS) / N)[LABELS] - whole)
    assert np.sinh(criteria.gaussian_likelihood(evidence, LABELS)) == pytest.approx(gain, abs=0.02)


def test_on_both_sides_of_the_origin_a_line_gains_as_much_as_its_two_rays(evidence):
    rng = np.random.default_rng(0)
    signs = np.resize([1, -1], N)
    Z = (9 * np.eye(3, 5)[LABELS] * signs[:, None] + rng.normal(size=(N, 5))).astype(np.float32)
    one_sided = replace(evidence, positions=Z - Z.mean(axis=0), two_sided=False)
    rays = criteria.gaussian_likelihood(one_sided, 2 * LABELS + (signs > 0))
    assert criteria.gaussian_likelihood(one_sided, LABELS) == 0 < rays
    lines = criteria.gaussian_likelihood(replace(one_sided, two_sided=True), LABELS)
    assert lines == pytest.approx(rays)


def test_the_subspace_likelihood_is_a_product_of_student_predictions(evidence):
    X, prior, total = evidence.directions, 3, 0
    for i, (x, label) in enumerate(zip(X, LABELS, strict=True)):
        seen = X[:i][LABELS[:i] == label]
        freedom = prior + 2 + len(seen)
        shape = (prior * np.eye(5) + seen.T @ seen) / freedom
        total += multivariate_t(shape=shape, df=freedom).logpdf(x) + np.log(
            np.mean(label == LABELS)
        )
    standard = -5 / 2 * (1 + np.log(2 * np.pi))  # the mean log density of whitened points
    expected = (total / N - standard) / np.sqrt(5)
    two_sided = replace(evidence, two_sided=True)
    assert criteria.subspace_likelihood(two_sided, LABELS) == pytest.approx(expected)
    assert criteria.subspace_likelihood(evidence, LABELS) == 0


def test_the_consensus_is_the_mean_of_scikit_learns_mutual_information():
    rng, weights = np.random.default_rng(0), np.array([1, 0.5, 0.5])
    partitions = [np.where(rng.random(N) < share, 3, LABELS) for share in (0, 0.2, 0.6)]
    table = [[normalized_mutual_info_score(a, b) for b in partitions] for a in partitions]
    np.testing.assert_allclose(criteria.consensus(partitions, weights), table @ weights / 2)


def test_every_criterion_has_a_weight():
    weighted = {name for weights in criteria.fitted_weights().values() for name in weights}
    assert weighted == {*criteria.CRITERIA, "merge_gap", "flatness", "consensus"}


def test_the_learned_metric_stretches_the_axis_along_which_neighbours_agree():
    rng, y = np.random.default_rng(0), np.arange(400) % 2
    Z = np.c_[5 * rng.normal(size=400), y + 0.05 * rng.normal(size=400)]
    W = sparse.eye_array(400, k=2) + sparse.eye_array(400, k=-2)
    projected = Z @ locality_preserving_axes(Z, W.tocsr())
    assert abs(np.corrcoef(projected[:, 0], y)[0, 1]) > 0.99
    assert projected[:, 0].std() > 10 * projected[:, 1].std()


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_a_dense_graph_keeps_each_nodes_strongest_links(form):
    W = random_graph(0)
    kept = W * (np.sort(W)[:, [-3]] <= W)
    np.testing.assert_allclose(strongest_links(form(W + np.eye(N)), 3).toarray(), kept + kept.T)


def test_fitted_weights_follow_the_criterion_that_tells_the_quality():
    rng, problem = np.random.default_rng(0), np.arange(400) // 4
    table = pd.DataFrame({"problem": problem, "source": problem, "quality": rng.random(400)})
    table = table.assign(weight=1, noise=rng.random(400), telling=-table["quality"])
    best = table.groupby("problem")["quality"].max().mean()
    assert cross_validated(table, ["noise", "telling"])["quality"].mean() > best - 0.01
    assert cross_validated(table, ["noise"])["quality"].mean() < 0.6
