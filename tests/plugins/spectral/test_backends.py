import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, aslinearoperator
from sklearn.neighbors import kneighbors_graph

from kronfw import Context
from kronfw_plugins.spectral import Auto, Dense, Lanczos, Multilevel


@pytest.fixture(scope="module")
def W():
    points = np.random.default_rng(0).random((1000, 2)) * [3, 1]
    nearest = sparse.csr_array(kneighbors_graph(points, 10), dtype=np.float32)
    return nearest + nearest.T


def assert_leading(W, values, vectors):
    scale = W.sum(axis=0, dtype=float) ** -0.5
    exact, axes = np.linalg.eigh(scale[:, None] * W.toarray() * scale)
    np.testing.assert_allclose(values, exact[:-5:-1], atol=1e-3)
    assert linalg.subspace_angles(vectors, axes[:, -6:]).max() < 0.15


@pytest.mark.parametrize("backend", [Auto(), Dense(), Lanczos(), Multilevel()])
@pytest.mark.parametrize("form", [lambda W: W, lambda W: W.toarray(), aslinearoperator])
def test_each_backend_agrees_with_numpy(W, backend, form):
    assert_leading(W, *backend.eigenpairs(form(W), 4, Context(1000)))


def test_lanczos_falls_back_on_the_block_method(W, monkeypatch):
    def fail(*_, **__):
        raise ArpackNoConvergence("no", [], [])

    monkeypatch.setattr("kronfw_plugins.spectral.lanczos.eigsh", fail)
    assert_leading(W, *Lanczos().eigenpairs(W, 4, Context(1000)))


def test_dense_falls_back_on_the_full_decomposition(W, monkeypatch):
    def eigh(A, subset_by_index=None, driver=None):
        if subset_by_index:
            raise linalg.LinAlgError
        return np.linalg.eigh(A)

    monkeypatch.setattr(linalg, "eigh", eigh)
    assert_leading(W, *Dense().eigenpairs(W, 4, Context(1000)))
