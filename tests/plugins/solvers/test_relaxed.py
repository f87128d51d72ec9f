from dataclasses import dataclass

import numpy as np
import pytest

from kronfw import Regularizer, SubspaceClustering
from kronfw.metrics import clustering_accuracy


@dataclass
class MCP(Regularizer):
    """The minimax concave penalty, which is flat past ``gamma``."""

    gamma: float

    def value(self, C):
        clipped = np.minimum(abs(C), self.gamma)
        return float(np.sum(clipped - clipped**2 / (2 * self.gamma)))

    def prox(self, C, step):
        if step >= self.gamma:
            return np.where(abs(C) > np.sqrt(step * self.gamma), C, 0)
        firm = np.sign(C) * np.maximum(abs(C) - step, 0) / (1 - step / self.gamma)
        return np.where(abs(C) > self.gamma, C, firm)


@pytest.mark.parametrize("regularizer", ["l1", MCP(3), MCP(0.1)], ids=str)
def test_the_automatic_lam_leaves_a_sparse_penalty_enough_links(regularizer, subspaces):
    X, y = subspaces([80] * 4, dimension=3, ambient=30, noise=0.02)
    settings = {"regularizer": regularizer, "solver": "relaxed", "protocol": "paper"}
    model = SubspaceClustering(4, random_state=0, **settings).fit(X)
    assert abs(model.representation_).sum(axis=0).min() > 0
    assert clustering_accuracy(y, model.labels_) > 0.95


def test_a_given_lam_is_kept(planes):
    model = SubspaceClustering(3, regularizer="l1", solver="relaxed", lam=0.05).fit(planes[0])
    assert model.lam_ == 0.05
