import numpy as np
import pytest
from PIL import Image
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from kronfw._data import Dataset
from kronfw._report import plots
from kronfw._report.findings import Findings


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
def test_the_affinity_is_averaged_over_bins_in_cluster_order(form):
    rng = np.random.default_rng(0)
    W, labels = rng.random((400, 400)), rng.integers(3, size=400)
    order = np.argsort(labels, kind="stable")
    expected = W[np.ix_(order, order)].reshape(200, 2, 200, 2).mean(axis=(1, 3))
    assert np.allclose(plots.binned_affinity(form(W), labels), expected)


def test_a_large_graph_is_sampled_without_bias():
    n = 200_000
    means = plots.binned_affinity(sparse.eye_array(n, format="csr"), np.arange(n) % 4)
    assert np.allclose(means, np.eye(200) * 200 / n)


def test_images_and_many_classes_with_any_names_are_drawn(tmp_path):
    labels = np.arange(300) % 60
    names = np.array([f"$\\{label}$" for label in labels])
    X = sparse.random_array((300, 12), density=0.5, format="csr", rng=0)
    plots.draw_all(
        tmp_path, Findings(Dataset("odd", X, names, image_shape=(3, 4)), None, labels, None)
    )
    for name in ("confusion", "samples"):
        assert np.asarray(Image.open(tmp_path / f"{name}.png")).std() > 0
