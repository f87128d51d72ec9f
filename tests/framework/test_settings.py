import itertools

import numpy as np
import pytest

from kronfw import InputError, KrTRR, SubspaceClustering
from kronfw._framework.methods import method_names
from kronfw._framework.registry import registry
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("n_clusters", [0, 91, 2.5, True, "many"]),
        ("k", [0, 33, 1.5]),
        ("lam", [0, -1, np.inf, np.nan, "small"]),
        ("refine", ["yes", 1]),
        ("n_jobs", [0, 1.5]),
        ("random_state", [-1, 2**32]),
        ("image_shape", [10, (3, 3), (0, 10), (2, 5, 1)]),
        ("method", ["nope", 3]),
        ("regularizer", ["nope", 3]),
    ],
)
def test_a_bad_setting_is_named(planes, key, values):
    for value in values:
        with pytest.raises(InputError, match=key):
            SubspaceClustering(**{key: value}).fit(planes[0])


@pytest.mark.parametrize(
    "setting",
    [
        {"k": 1},
        {"k": 32},
        {"lam": 1e-12},
        {"lam": 1e12},
        {"n_jobs": -1},
        {"n_jobs": 64},
        {"random_state": 2**32 - 1},
        {"affinity": {"name": "topq", "q": 1}},
        {"affinity": {"name": "topq", "q": 1000}},
        {"solver": {"name": "blockwise", "arrangements": 1, "exchanges": 0}},
        {"solver": {"name": "blockwise", "arrangements": 256}},
        {"spectral": {"name": "multilevel", "tol": 0}},
        {"features": {"name": "unit", "dimension": 1}},
        {"features": {"name": "unit", "dimension": 99}},
    ],
    ids=str,
)
def test_a_setting_at_its_bound_works(planes, setting):
    model = KrTRR(3, **{"random_state": 0} | setting).fit(planes[0])
    assert model.labels_.shape == (90,)
    assert np.isfinite(model.confidence_).all()


@pytest.mark.parametrize("method", ["krssc", "krlrr", "ssc", "lrr"])
def test_a_lam_that_makes_c_zero_is_named(planes, method):
    with pytest.raises(InputError, match="Lower lam"):
        SubspaceClustering(3, method=method, lam=1e9).fit(planes[0])


def test_a_dense_baseline_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr("kronfw._model.estimator.cluster", pytest.fail)
    with pytest.raises(InputError, match=r"GB.*a k of 2"):
        SubspaceClustering(3, method="lrssc").fit(np.ones((100_000, 2)))


@pytest.mark.parametrize("method", method_names())
def test_every_method_separates_three_planes(planes, method):
    X, y = planes
    model = SubspaceClustering(3, method=method, refine=False, random_state=0)
    assert accuracy(y, model.fit_predict(X)) > 0.95


def pairs(*kinds):
    names = itertools.product(*(registry().entries[kind] for kind in kinds))
    return [dict(zip(kinds, pair, strict=True)) for pair in names]


@pytest.mark.parametrize(
    "parts", pairs("solver", "regularizer") + pairs("solver", "affinity", "spectral"), ids=str
)
def test_every_combination_of_parts_works_or_is_refused(subspaces, parts, monkeypatch):
    X, y = subspaces((20, 20, 20))
    model = SubspaceClustering(3, random_state=0, **parts)
    refusal, regularizer = None, parts.get("regularizer", "frobenius")
    if regularizer in ("trace_lasso", "smooth", "block_diagonal") and parts["solver"] in (
        "omp",
        "nvr3",
    ):
        refusal = "cannot bind"
    elif parts["solver"] == "nvr3" and regularizer not in ("frobenius", "none"):
        refusal = "frobenius"
    elif parts["solver"] in ("auto", "blockwise") and regularizer == "block_diagonal":
        refusal = "whole of C"
    if refusal:
        monkeypatch.setattr("kronfw._model.estimator.cluster", pytest.fail)
        with pytest.raises(InputError, match=refusal):
            model.fit(X)
    else:
        assert accuracy(y, model.fit_predict(X)) > 0.95
