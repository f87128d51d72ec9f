"""Which views are fitted, and what is said of the choice."""

import numpy as np
import pytest
from sklearn.datasets import load_digits

from kronfw import KrTRR
from kronfw._data import read_file
from kronfw._fit.metric import rounding_errors
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
Y = np.arange(300) % 3


def blobs(distance):
    return np.random.default_rng(0).normal(5 + distance * np.eye(3, 10)[Y])


def test_a_graph_that_falls_into_the_clusters_ends_the_search():
    model = KrTRR(3, random_state=0).fit(blobs(20))
    assert list(model.view_scores_) == ["learned"]
    assert accuracy(Y, model.labels_) == 1


@pytest.mark.parametrize(("distance", "n"), [(2.5, 3), (20, 2), (20, 4)], ids=str)
def test_any_other_graph_does_not(distance, n):
    assert len(KrTRR(n, random_state=0).fit(blobs(distance)).view_scores_) == 3


def test_a_clean_cut_by_direction_in_the_plane_does_not_end_it():
    angles = np.random.default_rng(0).choice([-1, 1], 600) * np.linspace(0.1, 1.5, 600)
    angles += np.pi * (np.arange(600) // 2 % 2)
    y = np.arange(600) % 2
    X = (1 + 4 * y[:, None]) * np.c_[np.cos(angles), np.sin(angles)]
    assert len(KrTRR(2, random_state=0).fit(X).view_scores_) == 3


def test_known_labels_get_every_view():
    known = np.where(np.arange(300) < 6, Y, -1)
    assert len(KrTRR(3, random_state=0).fit(blobs(20), known=known).view_scores_) == 3


def test_the_count_has_only_measured_scores():
    model = KrTRR(random_state=0).fit(np.random.default_rng(0).normal(size=(300, 20)))
    assert model.n_clusters_ == 1
    assert min(model.count_scores_) == 2


def test_images_try_the_learned_metric():
    X, y = load_digits(return_X_y=True)
    model = KrTRR(10, image_shape=(8, 8), random_state=0).fit(X)
    assert set(model.view_scores_) == {"learned", "global", "pixels"}
    assert accuracy(y, model.labels_) > 0.9


def test_characters_and_faces(benchmark_data):
    names = "omniglot_korean", "cmu_faces", "georgia_tech", "sign_digits"
    found = []
    for data in (read_file(benchmark_data / "images" / f"{name}.npz") for name in names):
        model = KrTRR(data.n_classes, image_shape=data.image_shape, random_state=0)
        found.append(accuracy(data.y, model.fit_predict(data.X)))
    assert np.mean(found) > 0.72


def test_rounding_errors_are_those_of_a_uniform_interval():
    rng = np.random.default_rng(0)
    exact = rng.normal(0, 5, (500, 3))
    rounded = np.c_[exact[:, 0].round(), 3 * (exact[:, 1] / 3).round(), exact[:, 2]]
    basis = rng.normal(size=(3, 2))
    expected = np.cov((rounded - exact) @ basis, rowvar=False)
    np.testing.assert_allclose(rounding_errors(rounded, basis), expected, rtol=0.2)
