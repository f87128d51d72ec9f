"""The automatic λ depends on the penalty, and not on how it is written."""

from dataclasses import dataclass

import numpy as np
import pytest

import kronfw
from kronfw import ClusteringWarning, InputError, SubspaceClustering
from kronfw.testing import check_regularizer
from kronfw_plugins.regularizers import L1

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def half_threshold(values, step):
    """The prox of √x, for x > 0."""
    angle = np.arccos(np.minimum(step / 4 * (np.maximum(values, 1e-100) / 3) ** -1.5, 1))
    shrunk = 2 / 3 * values * (1 + np.cos(2 / 3 * (np.pi - angle)))
    return np.where(values > 1.5 * step ** (2 / 3), shrunk, 0)


@dataclass(frozen=True)
class SchattenHalf(kronfw.Regularizer):
    zero_diagonal = False

    def value(self, C):
        return float(np.sqrt(np.linalg.svd(C, compute_uv=False)).sum())

    def prox(self, C, step):
        U, values, Vt = np.linalg.svd(C, full_matrices=False)
        return U * half_threshold(values, step) @ Vt


class WithClosedForm(SchattenHalf):
    def closed_form(self, energies, lam):
        return half_threshold(np.ones_like(energies), lam / (2 * energies))


class HundredfoldL1(L1):
    def value(self, C):
        return 100 * super().value(C)

    def prox(self, C, step):
        return super().prox(C, 100 * step)


@pytest.fixture
def fit(subspaces):
    X = subspaces(dimension=3, ambient=20, noise=0.15)[0]
    return lambda **keys: SubspaceClustering(3, random_state=0, **keys).fit(X)


def dense_c(model):
    return model.representation_ @ np.eye(len(model.labels_))


def test_the_two_forms_are_one_penalty():
    check_regularizer(WithClosedForm())


@pytest.mark.parametrize(
    "keys", [{}, {"solver": "exact", "protocol": "paper"}, {"solver": "exact", "lam": 1}], ids=str
)
def test_a_closed_form_changes_nothing(fit, keys):
    bare, full = (fit(regularizer=R(), **keys) for R in (SchattenHalf, WithClosedForm))
    assert bare.lam_ == pytest.approx(full.lam_, rel=1e-9)
    np.testing.assert_allclose(dense_c(bare), dense_c(full), atol=1e-6)
    np.testing.assert_array_equal(bare.labels_, full.labels_)


def test_the_scale_of_a_penalty_changes_nothing(fit):
    one, hundred = (
        fit(method="ssc", protocol="paper", regularizer=R()) for R in (L1, HundredfoldL1)
    )
    assert one.lam_ == pytest.approx(100 * hundred.lam_)
    assert one.objective_[-1] == pytest.approx(hundred.objective_[-1], rel=1e-4)


@pytest.mark.parametrize("method", ["lsr", "lrr", "ssc"])
def test_lam_scale_multiplies_the_automatic_lam(fit, method):
    keys = {"method": method, "protocol": "paper"}
    scaled, given = fit(lam_scale=0.5, **keys), fit(lam=0.5 * fit(**keys).lam_, **keys)
    assert scaled.lam_ == pytest.approx(given.lam_)
    np.testing.assert_allclose(dense_c(scaled), dense_c(given), atol=1e-6)


@pytest.mark.parametrize("keys", [{"lam_scale": 0}, {"lam_scale": 2, "lam": 0.1}], ids=str)
def test_a_lam_scale_that_cannot_apply_is_refused(fit, keys):
    with pytest.raises(InputError, match="lam_scale"):
        fit(**keys)


@pytest.mark.parametrize("width", [10, 60])
def test_no_penalty_is_least_squares_on_the_other_points(width):
    X = np.random.default_rng(0).normal(size=(30, width))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    model = SubspaceClustering(2, method="lsr", protocol="paper", regularizer="none").fit(X)
    expected = np.linalg.lstsq(X[1:].T, X[0], rcond=None)[0]
    np.testing.assert_allclose(model.representation_[:, 0], [0, *expected], atol=1e-5)


def test_a_c_that_is_the_identity_or_zero_names_lam():
    pixels = np.random.default_rng(0).integers(256, size=(40, 100), dtype=np.uint8)
    with pytest.warns(ClusteringWarning, match="identity.*lam"):
        SubspaceClustering(3, method="lrr", lam=0.1, features="none").fit(pixels)
    with pytest.warns(ClusteringWarning, match="lower lam"):
        SubspaceClustering(3, method="lrr", lam_scale=1e12).fit(pixels)
    with pytest.warns(ClusteringWarning, match="lower lam"):
        SubspaceClustering(3, method="ssc", protocol="paper", lam_scale=1e4).fit(pixels)


def test_a_closed_form_is_derived_only_for_a_penalty_on_singular_values():
    energies = np.array([0.1, 1.0, 10.0])
    expected = WithClosedForm().closed_form(energies, 0.5)
    np.testing.assert_allclose(SchattenHalf().closed_form(energies, 0.5), expected)
    assert not L1().has_closed_form
    assert not L1().has_curvatures


def test_a_solver_that_probes_for_the_extras_finds_only_real_ones():
    assert hasattr(SchattenHalf(), "closed_form")
    assert not hasattr(L1(), "closed_form")
    assert not hasattr(L1(), "curvatures")
