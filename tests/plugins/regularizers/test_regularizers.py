import numpy as np
import pytest
from numpy.testing import assert_allclose

from kronfw_plugins.regularizers import (
    L1,
    BlockDiagonal,
    ElasticNet,
    Frobenius,
    L1Nuclear,
    LogDet,
    Nuclear,
)

C = np.random.default_rng(0).normal(size=(4, 6))
ABSOLUTE, SQUARES, NUCLEAR = abs(C).sum(), np.linalg.norm(C) ** 2, np.linalg.norm(C, "nuc")
VALUES = [
    (Frobenius(), SQUARES),
    (L1(), ABSOLUTE),
    (Nuclear(), NUCLEAR),
    (ElasticNet(0.8), 0.8 * ABSOLUTE + 0.1 * SQUARES),
    (L1Nuclear(0.8), 0.8 * ABSOLUTE + 0.2 * NUCLEAR),
    (LogDet(), np.linalg.slogdet(np.eye(6) + C.T @ C)[1]),
]


@pytest.mark.parametrize(("regularizer", "expected"), VALUES)
def test_value_is_the_stated_formula(regularizer, expected):
    assert regularizer.value(C) == pytest.approx(expected)


@pytest.mark.parametrize("regularizer", [regularizer for regularizer, _ in VALUES])
def test_prox_keeps_single_precision_and_zero(regularizer):
    assert regularizer.prox(C.astype(np.float32), np.float64(0.3)).dtype == np.float32
    assert not regularizer.prox(np.zeros((3, 2)), 0.3).any()


@pytest.mark.parametrize("regularizer", [Frobenius(), L1(), Nuclear()])
def test_the_papers_lemmas(regularizer):
    A, B = C[:2], C[2:].T
    product = regularizer.value(A) * regularizer.value(B)
    assert regularizer.value(np.kron(A, B)) == pytest.approx(product)


@pytest.mark.parametrize("s", [6.0, 8.5, 9.5, 12.0])
def test_logdet_finds_the_global_minimum_where_it_has_two(s):
    grid = np.linspace(0, s, 100_001)
    best = grid[np.argmin((grid - s) ** 2 / 2 + 10 * np.log1p(grid**2))]
    assert LogDet().prox(np.array([[s]]), 10).item() == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("regularizer", [Frobenius(), Nuclear(), LogDet()])
def test_closed_forms_at_the_extremes(regularizer):
    assert_allclose(regularizer.closed_form(np.array([0, 1e-30, 1e30]), 1), [0, 0, 1], atol=1e-12)


@pytest.mark.parametrize("blend", [ElasticNet, L1Nuclear])
def test_the_ratio_is_checked(blend):
    assert_allclose(blend(1).prox(C, 0.5), L1().prox(C, 0.5))
    with pytest.raises(ValueError, match="l1_ratio"):
        blend(1.5)


def test_an_svd_that_fails_has_a_fallback(monkeypatch):
    def fail(*args, **kwargs):
        raise np.linalg.LinAlgError

    expected = Nuclear().prox(C, 1)
    monkeypatch.setattr(np.linalg, "svd", fail)
    assert_allclose(Nuclear().prox(C, 1), expected)
    assert Nuclear().value(C) == pytest.approx(NUCLEAR)


def test_block_diagonal_values_a_large_matrix_as_a_dense_solver_does():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=600)
    chances = np.where(groups[:, None] == groups, 0.1, 0.003)
    C = np.triu(rng.random((600, 600)) < chances, 1).astype(np.float32)
    C += C.T
    expected = np.linalg.eigvalsh(np.diag(C.sum(axis=1, dtype=float)) - C)[:3].sum()
    assert BlockDiagonal(3).value(C) == pytest.approx(expected, rel=1e-4)
