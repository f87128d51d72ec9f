import numpy as np
import pytest

import kronfw
from kronfw._framework.tracing import last_call


class Solver(kronfw.FactorSolver):
    def __init__(self, spoil):
        self.spoil = spoil

    def solve(self, X, regularizer, lam, context):
        return kronfw.Solution(self.spoil(X @ X.T))


class Affinity(kronfw.AffinityBuilder):
    __init__ = Solver.__init__

    def build(self, C, context):
        return self.spoil(abs(C) + abs(C).T)


class Backend(kronfw.SpectralBackend):
    __init__ = Solver.__init__

    def eigenpairs(self, W, n, context):
        return np.ones(n), self.spoil(np.eye(W.shape[0], n))


class Cutter(kronfw.Partitioner):
    __init__ = Solver.__init__

    def partition(self, W, spectrum, context):
        return self.spoil(np.arange(W.shape[0]) % context.n_clusters)


class Penalty(kronfw.Regularizer):
    __init__ = Solver.__init__

    def value(self, C):
        return 0.0

    def prox(self, C, step):
        return self.spoil(C)


PARTS = [
    ("regularizer", Penalty, "solve"),
    ("solver", Solver, "solve"),
    ("affinity", Affinity, "affinity"),
    ("spectral", Backend, "spectral"),
]


@pytest.mark.parametrize(("kind", "part", "stage"), PARTS)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda A: A * np.nan, "NaN"), (lambda A: A[1:], "shape"), (lambda A: 1 / 0, "ZeroDivision")],
)
def test_nonsense_names_the_plugin_and_the_stage(planes, kind, part, stage, spoil, cause):
    with pytest.raises(kronfw.PluginError, match=f"{stage} stage.*{part.__name__}.*{cause}"):
        kronfw.KrTRR(4, **{kind: part(spoil)}).fit(planes[0])


def test_negative_weights_name_the_affinity(planes):
    with pytest.raises(kronfw.PluginError, match=r"Affinity.*negative"):
        kronfw.KrTRR(3, affinity=Affinity(lambda W: -W)).fit(planes[0])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda labels: labels[1:], "shape"),
        (lambda labels: labels / 1, "float64"),
        (lambda labels: labels + 1, "from 1 to 4, for 4 clusters"),
        (lambda labels: 1 / 0, "ZeroDivision"),
    ],
)
def test_bad_labels_name_the_partitioner(planes, spoil, cause):
    with pytest.raises(kronfw.PluginError, match=f"partition stage.*Cutter.*{cause}"):
        kronfw.KrTRR(4, partition=Cutter(spoil)).fit(planes[0])


def test_a_method_that_a_plugin_inherits_is_not_shown_as_its_own_line():
    regularizer = Penalty(lambda C: 1 / 0)
    with pytest.raises(ZeroDivisionError) as caught:
        regularizer.separates_by_column()
    assert "It was in prox" in last_call(caught.value, kronfw.Regularizer)
