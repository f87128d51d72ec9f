"""subspaces_, transform, predict_proba and reconstruct, against PCA and brute force."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import subspace_angles
from sklearn.datasets import make_circles
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import kronfw
from kronfw import InputError, KrTRR, Subspace
from kronfw._fit.mixtures.union import UnionOfSubspaces
from kronfw._fit.views import VIEWS

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
METHODS = "transform", "predict_proba", "reconstruct"


@pytest.fixture
def flats(measures):
    def draw(affine=False):
        return measures.mixed_flats(np.random.default_rng(0), [1, 2, 3], 12, 80, 0.02, affine)

    return draw


def union_of(rows):
    return UnionOfSubspaces.of_clusters(rows, np.zeros(len(rows), int), kronfw.Context(len(rows)))


def random_subspace(rng, d=3, width=8):
    basis = np.linalg.qr(rng.normal(size=(width, d))).Q.T
    return Subspace(rng.normal(size=width), basis, np.linspace(3, 1, d), 0.1)


def test_a_projection_is_the_nearest_point_by_least_squares():
    subspace = random_subspace(rng := np.random.default_rng(0))
    X = rng.normal(size=(20, 8)) * (rng.random((20, 8)) < 0.5)
    coordinates = np.linalg.lstsq(subspace.basis.T, (X - subspace.mean).T)[0]
    nearest = subspace.mean + coordinates.T @ subspace.basis
    for rows in (X, sparse.csr_array(X), sparse.coo_matrix(X), pd.DataFrame(X), X.tolist()):
        np.testing.assert_allclose(subspace.project(rows), nearest, atol=1e-12)
        np.testing.assert_allclose(subspace.distance(rows), np.linalg.norm(X - nearest, axis=1))
    with pytest.raises(InputError, match=r"shape \(n_rows, 8\); got \(20, 3\)"):
        subspace.distance(X[:, :3])


def test_a_missing_entry_gets_its_gaussian_conditional_mean():
    subspace = random_subspace(rng := np.random.default_rng(0))
    B, row, seen = subspace.basis, rng.normal(size=8), np.arange(8) % 3 > 0
    covariance = (B.T * (subspace.variances - 0.1)) @ B + 0.1 * np.eye(8)
    pull = np.linalg.solve(covariance[np.ix_(seen, seen)], (row - subspace.mean)[seen])
    filled = subspace.mean + covariance[:, seen] @ pull
    holed = np.where(seen, row, np.nan)
    np.testing.assert_allclose(subspace.project([holed]), subspace.project([filled]))


def test_angles_are_in_radians_and_the_smallest_comes_first():
    def plane(*rows):
        return Subspace(np.zeros(3), np.array(rows, float), np.ones(len(rows)), 0.0)

    floor, ramp = plane([1, 0, 0], [0, 1, 0]), plane([0, np.cos(0.3), np.sin(0.3)], [1, 0, 0])
    np.testing.assert_allclose(floor.angles(ramp), [0, 0.3], atol=1e-12)
    with pytest.raises(InputError, match="3 columns, and the other 8"):
        floor.angles(random_subspace(np.random.default_rng(0)))


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 30), st.booleans(), st.booleans())
def test_one_flats_dimension_and_kind_are_exact(seed, d, rest, affine, is_noisy):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(d + rest, d + 1))).Q.T
    X = rng.normal(size=(100, d)) @ axes[:d] + affine * axes[d]
    union = union_of(X + is_noisy * rng.normal(0, 0.01, X.shape))
    [found] = union.subspaces
    assert (len(found.basis), found.mean.any()) == (d, affine)
    assert union.flats.are_thin.all()


def test_an_affine_subspace_is_scikit_learns_pca():
    rng = np.random.default_rng(0)
    X = 5 + rng.uniform(-1, 1, (200, 3)) @ rng.normal(size=(3, 10))
    X += rng.uniform(-0.01, 0.01, X.shape)
    found, pca = union_of(X).subspaces[0], PCA(3).fit(X)
    # Student's tails weigh the rows a little unevenly.
    assert subspace_angles(found.basis.T, pca.components_.T).max() < 1e-3
    np.testing.assert_allclose(found.basis, pca.components_, atol=5e-3)
    np.testing.assert_allclose(found.mean, pca.mean_, atol=5e-3)
    np.testing.assert_allclose(found.variances, pca.explained_variance_, rtol=0.02)
    assert found.noise == pytest.approx(pca.noise_variance_, rel=0.03)


def test_a_few_rows_of_another_cluster_add_no_axis(flats):
    X, y, _, _ = flats()
    found = union_of(np.r_[X[y == 1], X[y == 2][:4]]).subspaces[0]
    assert subspace_angles(found.basis.T, PCA(2).fit(X[y == 1]).components_.T).max() < 0.01
    assert len(found.basis) == 2


@pytest.mark.parametrize(
    "rows",
    [
        np.zeros((5, 3)),
        np.ones((5, 3)),
        np.eye(1, 3),
        np.random.default_rng(0).normal(size=(99, 3)),
    ],
    ids=["zeros", "copies", "one row", "round"],
)
def test_a_point_or_a_round_cloud_has_no_axes(rows):
    found = union_of(rows + 3 * rows.any()).subspaces[0]
    assert found.basis.shape == (0, 3)
    np.testing.assert_allclose(
        found.project(rows[:1])[0], rows.mean(axis=0) + 3 * rows.any(), atol=0.01
    )


@pytest.mark.parametrize("affine", [False, True])
def test_flats_of_mixed_dimensions_are_as_good_as_pca_on_the_true_classes(measures, affine):
    found = measures.against_pca(([2, 4, 6, 8], 30, 100, 0.05, affine), 0)
    assert found["Dimension and kind right, %"] == 100
    assert max(found["Bases"], found["Reconstruction"]) < 1.1


@pytest.mark.parametrize("view", [name for name in VIEWS if name != "pixels"])
def test_the_methods_agree_with_the_subspaces_after_any_view(flats, view):
    X = 1e3 + flats(affine=True).X
    model = KrTRR(3, view=view, random_state=0).fit(X[:200])
    new, labels = X[200:], model.predict(X[200:])
    distances = np.transpose([subspace.distance(new) for subspace in model.subspaces_])
    np.testing.assert_allclose(model.transform(new), distances, atol=1e-6)
    units = model._state.union.flats.units
    for row, label, found in zip(new, labels, model.reconstruct(new), strict=True):
        subspace = model.subspaces_[label]
        along = np.linalg.lstsq((subspace.basis / units).T, (row - subspace.mean) / units)[0]
        np.testing.assert_allclose(found, subspace.mean + along @ subspace.basis)
    memberships = model.predict_proba(new)
    np.testing.assert_array_equal(memberships.argmax(axis=1), labels)
    np.testing.assert_allclose(memberships.sum(axis=1), 1)


@pytest.mark.parametrize("width", [12, 100_000])
def test_sparse_input_gives_the_same_subspaces_in_its_own_columns(flats, width, tmp_path):
    X, columns = flats().X, np.linspace(0, width - 1, 12).astype(int)
    wide = sparse.csr_array(X) @ sparse.eye_array(width, format="csr")[columns]
    kronfw.save_model(KrTRR(3, random_state=0).fit(wide), tmp_path / "model.npz")
    model = kronfw.load_model(tmp_path / "model.npz")
    for cluster, subspace in enumerate(model.subspaces_):
        expected = union_of(X[model.labels_ == cluster]).subspaces[0]
        assert subspace.basis.shape == (len(expected.basis), width)
        np.testing.assert_allclose(subspace.basis[:, columns], expected.basis, atol=5e-3)
        np.testing.assert_allclose(model.transform(wide)[:, cluster], subspace.distance(wide))
    np.testing.assert_allclose(model.reconstruct(wide[:5])[:, columns], X[:5], atol=0.03)


def test_a_saved_or_pickled_model_answers_the_same_and_holds_no_rows(flats, tmp_path):
    X = flats(affine=True).X
    model = KrTRR(3, random_state=0).fit(given := X.copy())
    given[:] = 0
    assert X[0].tobytes() not in pickle.dumps(model._state.subspaces)
    kronfw.save_model(model, tmp_path / "model.npz")
    for copy in (kronfw.load_model(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        for name in METHODS:
            np.testing.assert_allclose(getattr(copy, name)(X), getattr(model, name)(X))
        assert sorted(len(subspace.basis) for subspace in copy.subspaces_) == [1, 2, 3]


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_model_of_an_earlier_release_says_that_it_needs_a_new_fit(number, tmp_path):
    folder = Path(__file__).parents[1] / "stored" / f"format-{number}"
    kronfw.save_model(kronfw.load_model(folder / "model.npz"), tmp_path / "again.npz")
    model, X = kronfw.load_model(tmp_path / "again.npz"), np.load(folder / "points.npy")
    assert not hasattr(model, "subspaces_")
    for name in METHODS:
        with pytest.raises(InputError, match="need a new fit"):
            getattr(model, name)(X)


def test_it_is_a_step_of_a_pipeline(flats):
    X, y, _, _ = flats(affine=True)
    pipeline = make_pipeline(StandardScaler(), KrTRR(3, random_state=0))
    distances = pipeline.set_output(transform="pandas").fit_transform(pd.DataFrame(X))
    assert list(distances) == ["krtrr0", "krtrr1", "krtrr2"]
    nearest = distances.to_numpy().argmin(axis=1)
    assert kronfw.metrics.clustering_accuracy(y, nearest) == 1
    np.testing.assert_array_equal(pipeline.predict_proba(X).argmax(axis=1), nearest)


def test_texts_and_categories_have_subspaces_in_the_numbers_that_stand_for_them(texts):
    table = pd.DataFrame({"size": texts[1] * 5.0 + np.arange(60) / 60, "kind": ["a", "b"] * 30})
    for X, features in ((texts[0], "tfidf"), (table, None)):
        model = KrTRR(3, features=features, random_state=0).fit(X)
        assert model.reconstruct(X).shape == (60, len(model.subspaces_[0].mean))
        assert model.transform(X).shape == model.predict_proba(X).shape == (60, 3)


@pytest.mark.parametrize(
    "family", [(2, 2, 2.5, False), (5, 50, 4.5, True), ([2, 2, 2], 3, 1_000, 0.1, False)], ids=str
)
def test_memberships_are_calibrated_where_clusters_overlap(measures, family):
    found = pd.DataFrame([measures.calibration(family, seed) for seed in range(3)])
    assert found["Accuracy"].mean() < 0.97
    assert found["Calibration error"].mean() < 0.05


def test_rings_that_no_gaussian_fits_are_sure_of_their_points():
    X, _ = make_circles(600, noise=0.04, factor=0.4, random_state=0)
    assert KrTRR(2, random_state=0).fit(X).predict_proba(X).max(axis=1).mean() > 0.95


def test_a_result_that_would_not_fit_in_memory_is_refused(flats):
    X = sparse.csr_array(flats().X) @ sparse.eye_array(12, 10**8, format="csr")
    with pytest.raises(InputError, match="reconstruction is too large"):
        KrTRR(3, random_state=0).fit(X).reconstruct(X)


@pytest.mark.parametrize("name", ["predict", "score_samples", *METHODS])
@pytest.mark.parametrize("view", ["global", "learned"])
def test_a_row_gets_the_same_answer_alone_and_among_many(flats, view, name):
    X = flats().X
    call = getattr(KrTRR(3, view=view, random_state=0).fit(X), name)
    among_many = call(np.tile(X, (40, 1)))[:5]
    alone = np.concatenate([call(X[i : i + 1]) for i in range(5)])
    np.testing.assert_allclose(alone, among_many, atol=1e-3)


def test_the_anchors_vote_as_the_simulated_points_would():
    X, _ = make_circles(2_000, noise=0.1, factor=0.4, random_state=0)
    state = KrTRR(2, view="centred", random_state=0).fit(X)._state
    points = state.points(X)
    expected = state.clusters._simulated._shares(points)
    assert 0 < np.mean(expected.max(axis=1) < 1) < 0.5
    assert abs(state.clusters._votes(points) - expected).mean() < 1e-3


def test_two_values_that_agree_by_chance_add_no_dimension(measures):
    X = measures.mixed_flats(np.random.default_rng(0), [2, 2, 2], 40, 70, 0.0, False).X
    X[1] *= X[0, -1] / X[1, -1]
    X[1, -1] = X[0, -1]
    assert list(KrTRR(3, random_state=0).fit(X).cluster_dimensions_) == [2, 2, 2]


@pytest.mark.parametrize("seed", range(3))
def test_a_column_of_whole_numbers_adds_no_dimension(seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(3, size=300)
    along = np.c_[rng.integers(30, size=300), 9 * rng.normal(size=300)]
    rest = np.einsum("nd,ndw->nw", along, rng.normal(size=(3, 2, 8))[y])
    rest += 5 * rng.normal(size=(3, 8))[y] + 0.01 * rng.normal(size=rest.shape)
    model = KrTRR(3, random_state=0).fit(np.c_[along[:, 0], rest])
    assert [len(subspace.basis) for subspace in model.subspaces_] == [2, 2, 2]


def test_large_round_clusters_have_no_axes_and_long_ones_have_one():
    rng = np.random.default_rng(0)
    y = rng.integers(4, size=8_000)
    centres = 3 * rng.normal(size=(4, 20))[y]
    for length, dimension in ((1, 0), (20, 1)):
        X = centres + rng.normal(size=(len(y), 20)) * np.r_[length, np.ones(19)]
        X[:, 1:] += 20 * centres[:, 1:] * (length > 1)
        union = UnionOfSubspaces.of_clusters(X, y, kronfw.Context(len(y)))
        assert [len(subspace.basis) for subspace in union.subspaces] == [dimension] * 4
