from dataclasses import dataclass

import pytest
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.model_selection import GridSearchCV

import kronfw
from kronfw_plugins.regularizers import ElasticNet


class Scaled(kronfw.Regularizer):
    def value(self, C):
        return self.p * float((C**2).sum())

    def prox(self, C, step):
        return C / (1 + 2 * step * self.p)


class Plain(Scaled):
    def __init__(self, p=1, inner=None):
        self.p, self.inner, self.twice = float(p), inner, 2 * p


@dataclass(frozen=True)
class Frozen(Scaled):
    p: float = 1.0


@dataclass(frozen=True, slots=True)
class Slotted(Scaled):
    p: float = 1.0


class Private(Scaled):
    def __init__(self, p=1, weight=1):
        self.p, self._weight = p, weight


@pytest.mark.parametrize("cls", [Plain, Frozen, Slotted])
def test_a_clone_takes_a_parts_option_and_the_original_keeps_its_own(cls):
    model = kronfw.KrTRR(regularizer=cls(1))
    assert clone(model).set_params(regularizer__p=3).get_params()["regularizer__p"] == 3
    assert model.regularizer.p == 1


def test_grid_search_varies_the_option():
    X, y = make_blobs(60, 5, centers=2, random_state=0)
    model = kronfw.KrTRR(2, regularizer=Frozen(), view="plain", random_state=0)
    grid = {"regularizer__p": [0.5, 2.0]}
    search = GridSearchCV(model, grid, cv=2, scoring=lambda fit, X, y: fit.regularizer.p)
    assert search.fit(X, y).best_estimator_.regularizer == Frozen(2.0)


def test_the_constructor_runs_again():
    part = Plain(inner=ElasticNet()).set_params(p=4, inner__l1_ratio=0.5)
    assert (part.twice, part.get_params()["inner__l1_ratio"]) == (8, 0.5)
    with pytest.raises(ValueError, match="l1_ratio"):
        part.inner.set_params(l1_ratio=2)
    assert part.inner == ElasticNet(0.5)


def test_options_that_cannot_be_set_are_named():
    with pytest.raises(kronfw.InputError, match="no option 'q'"):
        Plain().set_params(q=1)
    with pytest.raises(kronfw.InputError, match=r"self\.weight"):
        Private().set_params(p=2)
    assert clone(Private(weight=5))._weight == 5
