"""The steps of EM, against SciPy's densities, scikit-learn's fits and dense NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, multivariate_t
from sklearn.decomposition import FactorAnalysis
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from kronfw import Context
from kronfw._fit.mixtures import gaussians
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.curvature import is_curved
from kronfw._fit.mixtures.em import Claims
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit


def drawn(n, each=60, width=12, noise=0.1):
    rng, y = np.random.default_rng(0), np.arange(n * each) % n
    X = np.einsum("nd,ndw->nw", rng.normal(size=(len(y), 2)), rng.normal(size=(n, 2, width))[y])
    X += rng.normal(size=(n, width))[y] + noise * rng.normal(size=X.shape)
    return X * np.geomspace(1, 100, width), y


def fitted(X, y, steps=5):
    fit = FlatsFit(X, Context(len(X)))
    flats = fit.started(Flats.unfitted(Columns.of(X), True), y)
    return fit.settled(flats, fit.claims_of(flats), steps, 0.0)[0]


def moments(flats, cluster):
    """Return the centre and the scatter matrix, in the rows' own units."""
    W = flats.of_cluster(flats.loadings, cluster) * flats.units
    noise = np.diag(flats.noises[cluster] * flats.units**2)
    return flats.origin + flats.means[cluster] * flats.units, W.T @ W + noise


def scipy_scores(flats, row, cluster):
    mean, scatter = moments(flats, cluster)
    seen = ~np.isnan(row)
    density = multivariate_t(mean[seen], scatter[np.ix_(seen, seen)], df=flats.tails)
    prior = (1 - flats.background) * flats.sizes[cluster] / flats.sizes.sum()
    return np.log(prior) + density.logpdf(row[seen])


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_score_is_students_density_of_the_entries_that_are_seen(missing):
    X, y = drawn(3)
    flats = replace(fitted(X, y), tails=5.0)
    rows = np.where(np.random.default_rng(1).random((20, 12)) < missing, np.nan, X[:20])
    claims = flats.claims(rows)
    expected = [
        [scipy_scores(flats, *pair) for pair in zip(rows, r, strict=True)] for r in claims.rivals
    ]
    np.testing.assert_allclose(claims.scores, expected, rtol=1e-6)
    total = logsumexp(np.vstack([expected, claims.background]), axis=0)
    assert claims.likelihood == pytest.approx(total.mean())


def test_the_rivals_are_the_likeliest_flats_and_any_own_one():
    X, y = drawn(20)
    flats, wrong = fitted(X, y), (y[:30] + 1) % 20
    every = np.array([[scipy_scores(flats, row, c) for row in X[:30]] for c in range(20)])
    np.testing.assert_array_equal(flats.claims(X[:30]).rivals, np.argsort(-every, axis=0)[:6])
    claims = flats.claims(X[:30], wrong)
    np.testing.assert_array_equal(claims.held(wrong, np.inf).labels, wrong)
    np.testing.assert_allclose(claims.scores, np.take_along_axis(every, claims.rivals, 0), 1e-6)


def test_one_flat_is_scikit_learns_factor_analysis():
    rng = np.random.default_rng(0)
    noises = np.geomspace(0.02, 0.1, 12)
    X = rng.normal(size=(3000, 2)) @ rng.normal(size=(2, 12)) + noises * rng.normal(size=(3000, 12))
    flats, reference = fitted(X, np.zeros(3000, int), 30), FactorAnalysis(2, tol=1e-6).fit(X)
    assert list(flats.dimensions) == [2]
    np.testing.assert_allclose(flats.noises * flats.units**2, reference.noise_variance_, rtol=0.05)
    np.testing.assert_allclose(moments(flats, 0)[1], reference.get_covariance(), atol=0.05)


def test_a_corrupt_entry_is_treated_as_a_missing_one():
    X, y = drawn(3, noise=0.01)
    flats = fitted(X, y)
    corrupt, holed = X[:9].copy(), X[:9].copy()
    corrupt[:, 4] += 5 * X[:, 4].std()
    holed[:, 4] = np.nan
    repaired = replace(flats, error_share=0.05).repaired(corrupt)
    np.testing.assert_allclose(repaired, flats.repaired(holed))
    np.testing.assert_allclose(repaired[:, 4], X[:9, 4], atol=0.05 * X[:, 4].std())


def test_a_removal_loses_what_the_other_clusters_cannot_make_up():
    scores = np.random.default_rng(0).normal(size=(3, 50))
    claims = Claims(np.repeat(np.arange(3)[:, None], 50, axis=1), scores, np.full(50, -np.inf))
    expected = [50 * (claims.likelihood - claims.without(c).likelihood) for c in range(3)]
    np.testing.assert_allclose(claims.losses(3), expected)


def test_hard_claims_are_linear_discriminant_analysis():
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], [100, 200, 300])
    Z = rng.normal(2 * np.eye(3, 4)[y]) @ rng.normal(size=(4, 4))
    Z -= Z.mean(axis=0)
    means, sizes = gaussians.cluster_means(Z, y)
    claims = gaussians.Gaussians.shared(means, sizes, Z.T @ Z).hard_claims(Z, Z.T @ Z, Context(600))
    reference = LinearDiscriminantAnalysis(solver="lsqr").fit(Z, y)
    assert np.mean(claims.labels == reference.predict(Z)) > 0.995
    density = multivariate_normal(cov=reference.covariance_).logpdf(Z - means[claims.labels])
    expected = np.mean(density + np.log(sizes / 600)[claims.labels]) + 2 * np.log(2 * np.pi)
    assert claims.likelihood == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("d", [1, 2, 6])
@pytest.mark.parametrize("bend", [0, 0.03])
def test_a_bend_is_told_from_noise(d, bend):
    rng = np.random.default_rng(0)
    along = rng.normal(size=(150, d))
    off = bend * (along[:, 0] ** 2 - 1) + rng.normal(0, 0.01, 150)
    assert is_curved(np.c_[along, off], np.eye(d, d + 1), 0.0) == bool(bend)


def test_flats_that_claim_no_row_give_way_to_one_of_all_the_rows():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 8)) + rng.normal(0, 0.01, (60, 8))
    fit = FlatsFit(rows, Context(60), is_searching=True)
    flats = fit.started(Flats.unfitted(Columns.of(rows), False), np.arange(60) % 2)
    unclaimed = fit.claims_of(flats).without(0).without(1)
    assert fit.maximised(flats, unclaimed).sizes.tolist() == pytest.approx([60])
