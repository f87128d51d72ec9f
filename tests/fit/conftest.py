import numpy as np
import pytest
from scipy import sparse


@pytest.fixture
def communities():
    """Make a graph of dense groups with weak links between them, and each node's group."""

    def make(sizes, across=0.02):
        rng, groups = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
        chances = np.where(groups[:, None] == groups, 0.5, across)
        W = np.triu(rng.random(chances.shape) < chances, 1) * rng.uniform(0.5, 1, chances.shape)
        return sparse.csr_array(W + W.T, dtype=np.float32), groups.astype(np.int32)

    return make
