"""features="precomputed"."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import make_circles
from sklearn.metrics.pairwise import euclidean_distances, polynomial_kernel, rbf_kernel
from sklearn.model_selection import cross_val_score

import kronfw
from kronfw import Context, InputError, KrTRR
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.features import Precomputed

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


@pytest.mark.parametrize("n", [60, 1_600])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_points_have_the_kernels_products(n, form):
    X = np.random.default_rng(0).normal(size=(n + 5, 3))
    K, features = polynomial_kernel(X, degree=2), Precomputed(20)
    features.fit(form(K[:n, :n]), Context(n))
    points = features.transform(form(K[:, :n]))
    assert points.shape[1] == 10
    np.testing.assert_allclose(points @ points.T, K, atol=1e-4)


def test_rings_are_parted_and_new_rows_labelled(tmp_path):
    X, y = make_circles(600, noise=0.05, factor=0.4, random_state=0)
    K = rbf_kernel(X, gamma=5)
    model = KrTRR(2, features="precomputed", random_state=0).fit(K[:450, :450])
    kronfw.save_model(model, tmp_path / "model.npz")
    new = kronfw.load_model(tmp_path / "model.npz").predict(K[450:, :450])
    assert accuracy(y, np.r_[model.labels_, new]) > 0.95
    with pytest.raises(ValueError, match="has 600 features, but KrTRR is expecting 450"):
        model.predict(K[450:])


def test_scikit_learn_cuts_a_kernel_on_both_sides(planes):
    K, model = planes[0] @ planes[0].T, KrTRR(3, features="precomputed", random_state=0)
    assert cross_val_score(model, K, planes[1], cv=2, scoring="adjusted_rand_score").min() == 1


def test_the_command_line_reads_a_kernel(command, planes):
    np.savez("kernel.npz", K=planes[0] @ planes[0].T, y=planes[1])
    [run] = command("input=kernel.npz", "features=precomputed", "plots=true").runs
    assert run.data.metrics["accuracy"] == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda X: X, "square kernel matrix, and this is 90 × 10"),
        (euclidean_distances, "as distances do"),
        (lambda X: np.triu(rbf_kernel(X)), "symmetric"),
        (lambda X: rbf_kernel(X) + np.diag([np.nan] * 90), "no missing or infinite"),
        (lambda X: -np.eye(90), "no positive eigenvalue"),
    ],
)
def test_what_is_no_kernel_is_refused(make, words, planes):
    with pytest.raises(InputError, match=words):
        KrTRR(3, features="precomputed").fit(make(planes[0]))


def test_a_large_dense_kernel_gives_the_leading_eigenvalues():
    K = rbf_kernel(np.random.default_rng(0).normal(size=(1_600, 5)), gamma=0.3)
    features = Precomputed(40)
    features.fit(K, Context(len(K)))
    found = np.square(features.transform(K)).sum(axis=0)
    np.testing.assert_allclose(found, np.linalg.eigvalsh(K)[::-1][:40], rtol=1e-2)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_one_asymmetric_entry_is_found_far_from_the_diagonal(form):
    K = np.eye(700)
    K[690, 3] = 0.5
    with pytest.raises(InputError, match="symmetric"):
        Precomputed().fit(form(K), Context(len(K)))
