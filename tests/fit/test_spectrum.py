import numpy as np
import pytest
from scipy import sparse

from kronfw import Context
from kronfw._fit.spectrum import spectrum_of
from kronfw_plugins.spectral import Dense, Lanczos, Multilevel


@pytest.mark.parametrize("backend", [Dense(), Lanczos(), Multilevel()])
def test_no_repeated_eigenvalue_of_a_disconnected_graph_is_missed(communities, backend):
    piece, _ = communities([200, 200], across=0.005)
    W = sparse.csr_array(sparse.block_diag([piece] * 3))
    scale = W.sum(axis=0) ** -0.5
    A = scale[:, None] * W.toarray() * scale
    spectrum = spectrum_of(backend, W, 6, Context(1200, 6))
    np.testing.assert_allclose(spectrum.values, np.linalg.eigvalsh(A)[:-7:-1], atol=1e-3)
    np.testing.assert_allclose(A @ spectrum.vectors, spectrum.vectors * spectrum.values, atol=2e-3)
    assert spectrum.n_components == 3


def test_isolated_nodes_belong_to_no_component(communities):
    W = sparse.csr_array(sparse.block_diag([communities([30])[0], np.zeros((2, 2))]))
    spectrum = spectrum_of(Dense(), W, 2, Context(32, 2))
    assert list(spectrum.components) == [0] * 30 + [-1] * 2
