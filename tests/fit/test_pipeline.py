"""Whole fits, on the inputs that break clustering libraries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kronfw import ClusteringWarning, InputError, KrTRR, SubspaceClustering
from kronfw._data import NAMED_SETS
from kronfw.metrics import clustering_accuracy as accuracy

KRONECKER = ["krtrr", "krssc", "krlrr", "krnvr3"]
quiet = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def score(X, y, **settings):
    model = SubspaceClustering(len(np.unique(y)), random_state=0, **settings)
    return accuracy(y, model.fit_predict(X))


@pytest.mark.parametrize("method", KRONECKER)
def test_the_papers_synthetic_set_is_solved_without_refinement(method):
    data = NAMED_SETS["synthetic"](n_samples=5000)
    assert score(data.X, data.y, method=method, refine=False) > 0.93


@pytest.mark.parametrize("method", KRONECKER)
def test_mnist(benchmark_data, method):
    data = NAMED_SETS["mnist"](path=benchmark_data / "mnist.npz", n_samples=10_000)
    assert score(data.X, data.y, method=method, image_shape=(28, 28)) > 0.97


def test_faces_are_grouped_by_person_and_not_by_pose(benchmark_data):
    data = NAMED_SETS["pie"](path=benchmark_data / "pie.npz", n_classes=20)
    model = KrTRR(20, image_shape=(32, 32), random_state=0).fit(data.X)
    assert accuracy(data.y, model.labels_) > 0.85


def test_eight_bit_images_are_clustered_as_floats_are():
    data = NAMED_SETS["digits"]()
    model, X = KrTRR(10, image_shape=(8, 8), random_state=0), data.X * np.uint8(15)
    assert accuracy(data.y, model.fit_predict(X)) > 0.9
    np.testing.assert_array_equal(model.labels_, model.fit_predict(X.astype(float)))


def test_sorting_the_rows_by_class_gains_nothing(planes):
    X, y = planes
    assert score(X, y, refine=False) == score(X[y.argsort()], np.sort(y), refine=False) == 1

    data = NAMED_SETS["synthetic"](n_samples=5000)
    rows = data.y.argsort()
    shuffled = score(data.X, data.y, refine=False)
    assert score(data.X[rows], data.y[rows], refine=False) == pytest.approx(shuffled, abs=0.01)

    noise = np.random.default_rng(0).normal(size=(500, 9))
    assert score(noise, np.arange(500) // 100) < 0.29


@quiet
@given(st.integers(1, 70), st.integers(1, 40), st.integers(1, 7), st.sampled_from(KRONECKER))
def test_any_shape_gives_one_label_per_row(n, width, k, method):
    X = np.random.default_rng(n).normal(size=(n, width))
    for count in (min(n, 3), "auto"):
        model = SubspaceClustering(count, method=method, k=k, random_state=0).fit(X)
        assert model.labels_.shape == (n,)
        assert set(model.labels_) == set(range(model.n_clusters_))


@quiet
@pytest.mark.parametrize(
    ("sizes", "k"), [((31, 33, 33), 2), ((30, 30, 30), 7), ((20, 200, 2000), 2)]
)
def test_prime_counts_few_rows_and_uneven_classes(subspaces, sizes, k):
    assert score(*subspaces(sizes), k=k) == 1


@quiet
@pytest.mark.parametrize(
    "shape", [{"sizes": [300] * 20}, {"sizes": [300] * 5, "dimension": 1, "noise": 1e-5}]
)
def test_planes_that_break_into_arcs_and_noisy_lines(subspaces, shape):
    assert score(*subspaces(**shape)) == 1


@quiet
def test_lines_that_miss_the_origin_are_separated_by_affine_features():
    x, y = np.random.default_rng(0).uniform(0, 2, 200), np.arange(200) % 2
    X = np.c_[x, np.where(y, 0.66 * x + 1, -1.48 * x + 2)]
    assert score(X, y, features="affine", refine=True) > 0.98


@pytest.mark.parametrize("method", ["krtrr", "krssc", "trr", "ssc"])
def test_a_zero_row_and_an_orthogonal_point_are_counted_and_do_no_harm(planes, method):
    X, y = planes
    X = np.pad(X, ((0, 2), (0, 1)))
    X[-1, -1] = 1
    with pytest.warns(ClusteringWarning, match="2 isolated"):
        model = SubspaceClustering(3, method=method, random_state=0).fit(X)
    assert accuracy(y, model.labels_[:90]) == 1
    assert model.confidence_[90] < 0.4  # the origin is on all three planes
    assert model.confidence_[91] < 0.1


def test_repeated_rows_change_nothing(planes):
    X, y = planes
    assert score(np.repeat(X, 25, axis=0), np.repeat(y, 25)) == 1


def test_identical_rows_are_one_cluster_with_a_warning():
    with pytest.warns(ClusteringWarning, match="only 1 distinct"):
        assert not KrTRR(3).fit_predict(np.ones((20, 4))).any()


@quiet
def test_there_can_be_as_many_clusters_as_rows_and_no_more():
    X = np.random.default_rng(0).normal(size=(20, 6))
    for n in range(1, 21):
        assert KrTRR(n, random_state=0).fit(X).n_clusters_ == n
    with pytest.raises(InputError, match="n_clusters"):
        KrTRR(21).fit(X)


@pytest.mark.parametrize("method", ["krtrr", "krssc"])
@pytest.mark.parametrize("n", [290, 310, 3990, 4100, 17_000])  # either side of each switch
def test_the_seed_alone_decides_the_labels(method, n):
    X = NAMED_SETS["synthetic"](n_samples=n, noise=0.1).X
    before = np.random.get_bit_generator().state["state"]
    one, two = (
        SubspaceClustering(5, method=method, random_state=3, n_jobs=jobs).fit(X) for jobs in (1, 2)
    )
    np.testing.assert_array_equal(one.labels_, two.labels_)
    np.testing.assert_array_equal(one.confidence_, two.confidence_)
    np.testing.assert_equal(np.random.get_bit_generator().state["state"], before)
