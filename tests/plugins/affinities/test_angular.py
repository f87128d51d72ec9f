import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import loadmat
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix
from sklearn.metrics.pairwise import cosine_similarity

from kronfw import Context, KroneckerProduct, SubspaceClustering
from kronfw.metrics import clustering_accuracy
from kronfw_plugins.affinities import Angular


def reference(C, power=4):
    U, s, _ = np.linalg.svd(C, full_matrices=False)
    return abs(cosine_similarity(U * np.sqrt(s))) ** power


@pytest.mark.parametrize("n", [20, 300])
def test_a_dense_c_of_low_rank_gives_lrrs_affinity(n):
    A, B = np.random.default_rng(0).normal(size=(2, n, 6))
    W = Angular(power=3).build(A @ B.T, Context(n))
    assert_allclose(W, reference(A @ B.T, 3) - np.eye(n), atol=1e-6)


def test_a_sparse_c_keeps_its_pattern():
    C = sparse.random_array((40, 40), density=0.2, rng=0, format="csc")
    pattern = ((C + C.T).toarray() > 0) & ~np.eye(40, dtype=bool)
    W = Angular().build(C, Context(40))
    assert_allclose(W.toarray(), reference(C.toarray()) * pattern, atol=1e-9)


def test_a_large_sparse_c_links_only_what_c_links():
    C = sparse.random_array((500, 500), density=0.02, rng=0, dtype=np.float32)
    W = Angular().build(C, Context(500)).toarray()
    assert not W[(C + C.T).toarray() == 0].any()
    assert W.sum(axis=0).all()


def test_a_kronecker_product_is_done_factor_by_factor():
    rng = np.random.default_rng(0)
    C = KroneckerProduct([rng.normal(size=(3, 4)), rng.normal(size=(4, 3))], rng.permutation(12))
    assert_allclose(Angular().build(C, Context(12)).toarray(), reference(C.toarray()), atol=1e-9)


def test_a_point_without_coefficients_has_no_links():
    C = np.pad(np.random.default_rng(0).normal(size=(5, 5)), (1, 0))
    assert not Angular().build(C, Context(6))[0].any()
    assert not Angular().build(np.zeros((200, 200)), Context(200)).any()


def test_the_motion_method_segments_a_sample_of_hopkins155(benchmark_data):
    errors = []
    for file in sorted((benchmark_data / "hopkins").glob("*_truth.mat"))[::8]:
        sequence = loadmat(file)
        rows = np.random.default_rng(0).permutation(len(sequence["s"]))
        X, y = np.hstack(sequence["x"][:2])[rows], sequence["s"].ravel()[rows]
        model = SubspaceClustering(len(set(y)), method="motion", random_state=0)
        counts = contingency_matrix(y, model.fit_predict(X))
        errors.append(1 - counts[linear_sum_assignment(-counts)].sum() / len(y))
    assert np.mean(errors) < 0.04


def test_the_motion_method_gives_the_same_labels_in_pixels():
    rng = np.random.default_rng(0)
    y = rng.permutation(180) % 3
    cameras = rng.normal(0, 0.1, (3, 4, 1)) + rng.normal(0, 0.02, (3, 4, 40)).cumsum(axis=2)
    tracks = np.einsum("nk,nkf->nf", np.c_[rng.normal(size=(180, 3)), np.ones(180)], cameras[y])
    tracks += rng.normal(0, 0.001, tracks.shape)
    pixels = (1 + tracks) * np.tile([320, 240], 20)
    model = SubspaceClustering(3, method="motion", random_state=0)
    assert clustering_accuracy(y, model.fit_predict(pixels)) > 0.95
    assert clustering_accuracy(model.labels_, model.fit_predict(tracks)) == 1
