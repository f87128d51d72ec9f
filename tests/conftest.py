import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def benchmark_data():
    """The folder of public data sets, which are too large to ship."""
    beside_the_checkout = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("KRONFW_DATA", beside_the_checkout))
    if not folder.is_dir():
        pytest.skip("needs the benchmark data; set KRONFW_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def subspaces():
    """Make shuffled points on random subspaces, and their labels."""

    def make(sizes=(30, 30, 30), dimension=2, ambient=10, noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        bases = [np.linalg.qr(rng.normal(size=(ambient, dimension)))[0] for _ in sizes]
        X = np.vstack(
            [rng.normal(size=(n, dimension)) @ U.T for n, U in zip(sizes, bases, strict=True)]
        )
        X += noise * rng.normal(size=X.shape)
        order = rng.permutation(len(X))
        return X[order], np.repeat(np.arange(len(sizes)), sizes)[order]

    return make


@pytest.fixture
def planes(subspaces):
    """Three planes in ten dimensions, with 30 points on each."""
    return subspaces()
