"""Which views are fitted, and what is said of the choice."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

from kronfw import KrTRR
from kronfw._base.axes import principal_axes
from kronfw._data import read_file
from kronfw._fit.metric import rounding_errors
from kronfw._fit.stability import adjusted_rand_index
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.partitioners.search import Search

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


def test_images_get_every_view_though_the_first_graph_falls_into_the_clusters():
    rng = np.random.default_rng(0)
    X = rng.random((3, 256))[Y] + 0.02 * rng.random((len(Y), 256))
    model = KrTRR(3, image_shape=(16, 16), random_state=0).fit(X)
    assert len(model.view_scores_) == 3
    assert accuracy(Y, model.labels_) == 1


def test_known_labels_get_every_view():
    known = np.where(np.arange(300) < 6, Y, -1)
    assert len(KrTRR(3, random_state=0).fit(blobs(20), known=known).view_scores_) == 3


@dataclass
class Counting(Search):
    """Notes the views that get the full search, and may spoil every draft."""

    spoils: bool = False
    searched: ClassVar[list] = []

    def draft(self, W, context):
        return np.arange(W.shape[0]) % 3 if self.spoils else None

    def partition(self, W, spectrum, context):
        self.searched.append(context.seed)
        return super().partition(W, spectrum, context)


@pytest.mark.parametrize(("spoils", "searches"), [(True, 1), (False, 3)])
def test_only_a_view_with_no_draft_or_a_good_one_is_searched(spoils, searches):
    Counting.searched.clear()
    model = KrTRR(3, partition=Counting(spoils), diagnose=False, refine=False, random_state=0)
    assert len(model.fit(blobs(2.5)).view_scores_) == 3
    assert len(Counting.searched) == searches


@pytest.mark.parametrize("n_clusters", [3, "auto"])
def test_without_diagnosis_the_labels_are_the_same(n_clusters):
    full, quick = (
        KrTRR(n_clusters, diagnose=d, random_state=0).fit(blobs(4)) for d in (True, False)
    )
    np.testing.assert_array_equal(quick.labels_, full.labels_)
    assert np.isnan(quick.stability_)
    assert np.all((full.confidence_ <= quick.confidence_) & (quick.confidence_ <= 1))


def test_a_run_without_diagnosis_says_so_and_logs_its_seconds_by_purpose(command, planes_file):
    finished = command(planes_file, "diagnose=false", "report=report.html")
    metrics = finished.runs[0].data.metrics
    assert "not measured" in finished.out
    assert "stability" not in metrics
    assert "stability" not in next(line for line in finished.out.splitlines() if "Time" in line)
    parts = [metrics[f"{name}_seconds"] for name in ("method", "selection", "diagnosis")]
    assert 0 < parts[0] < sum(parts) <= metrics["seconds"]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), min_size=1, max_size=30))
def test_the_adjusted_rand_index_is_scikit_learns(pairs):
    first, second = np.array(pairs).T
    assert adjusted_rand_index(first, second) == pytest.approx(adjusted_rand_score(first, second))


def test_wide_rows_are_clustered_as_in_their_own_span(subspaces):
    X = subspaces([20] * 3, 3, 60, 0.05)[0]
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(900, 60))).Q
    narrow, wide = (KrTRR(3, protocol="paper", random_state=0).fit(Z) for Z in (X, X @ turn.T))
    assert accuracy(narrow.labels_, wide.labels_) == 1
    assert wide.lam_ == pytest.approx(narrow.lam_, rel=1e-3)
    values, axes = principal_axes(X @ turn.T)
    np.testing.assert_allclose(values, np.linalg.svd(X, compute_uv=False) ** 2, atol=1e-9)
    np.testing.assert_allclose(np.square(X @ turn.T @ axes).sum(axis=0), values, atol=1e-9)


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
