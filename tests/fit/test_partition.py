from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

import kronfw
from kronfw.metrics import clustering_accuracy as accuracy


@dataclass
class Given(kronfw.FactorSolver):
    C: sparse.csr_array

    def solve(self, X, regularizer, lam, context):
        return kronfw.Solution(self.C)


def labels_for(W, X, n, **settings):
    parts = {"solver": Given(W), "affinity": "plain", **settings}
    return kronfw.KrTRR(n, lam=1, refine=False, random_state=0, **parts).fit_predict(X)


@pytest.mark.filterwarnings("error")
def test_exactly_n_components_are_the_answer(communities):
    W, groups = communities([15, 30, 60], across=0)
    assert accuracy(groups, labels_for(W, np.random.default_rng(0).normal(size=(105, 5)), 3)) == 1


def test_extra_components_join_the_cluster_that_shares_their_subspace(communities, subspaces):
    W, _ = communities([50, 10, 50, 10, 60], across=0)
    X, y = subspaces((60, 60, 60))
    with pytest.warns(kronfw.ClusteringWarning, match="5 components, for 3"):
        assert accuracy(np.sort(y), labels_for(W, X[y.argsort()], 3)) == 1


@pytest.mark.parametrize("spectral", ["auto", "lanczos"])
def test_a_long_path_is_cut_into_stretches(spectral):
    path = sparse.eye_array(5000, k=1, format="csr")
    labels = labels_for(path, np.random.default_rng(0).normal(size=(5000, 5)), 3, spectral=spectral)
    assert np.count_nonzero(np.diff(labels)) == 2


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@pytest.mark.parametrize("spread", [0.3, 0.6], ids=["in components", "connected"])
def test_hundreds_of_clusters_need_only_a_few_eigenvectors_at_a_time(spread):
    rng = np.random.default_rng(0)
    y = rng.permutation(6000) % 250
    X = rng.normal(size=(250, 30))[y] + spread * rng.normal(size=(6000, 30))
    model = kronfw.KrTRR(250, view="blobs", refine=False, random_state=0).fit(X)
    assert len(model.eigenvalues_) < 100
    assert model.n_clusters_ == 250
    assert accuracy(y, model.labels_) > 0.97
