import numpy as np
import pytest
from scipy import sparse

import kronfw
from kronfw import testing
from kronfw._framework.registry import registry
from kronfw_plugins.features.words import Tfidf
from kronfw_plugins.regularizers import L1, Frobenius, Nuclear

CHECKS = {
    "regularizer": testing.check_regularizer,
    "solver": testing.check_solver,
    "affinity": testing.check_affinity,
    "spectral": testing.check_spectral_backend,
    "partition": testing.check_partitioner,
}
BUILT_IN = [
    e for kind in CHECKS for e in registry().entries[kind].values() if e.package == "kronfw"
]


@pytest.mark.parametrize("entry", BUILT_IN, ids=lambda entry: f"{entry.kind}={entry.name}")
def test_every_built_in_keeps_its_contract(entry):
    CHECKS[entry.kind](entry.value())


def part(base, **methods):
    return type("Wrong", (base,), {name: staticmethod(f) for name, f in methods.items()})()


@pytest.mark.parametrize(
    ("base", "methods", "message"),
    [
        (L1, {"prox": lambda C, step: C}, "does not minimise"),
        (L1, {"prox": lambda C, step: L1().prox(C, 1.1 * step)}, "does not minimise"),
        (L1, {"prox": lambda C, step: C * (abs(C) > step)}, "does not minimise"),
        (Nuclear, {"prox": L1().prox}, "does not minimise"),
        (Frobenius, {"prox": lambda C, step: C / (1 + step)}, "does not minimise"),
        (Frobenius, {"prox": lambda C, step: np.divide(C, 1 + 2 * step, out=C)}, "unchanged"),
        (L1, {"prox": lambda C, step: C.ravel()}, "shape"),
        (L1, {"prox": lambda C, step: C * np.nan}, "NaN"),
        (L1, {"value": abs}, "float"),
        (Nuclear, {"closed_form": lambda e, lam: np.maximum(1 - lam / e, 0)}, "closed_form"),
    ],
)
def test_a_wrong_regularizer_fails(base, methods, message):
    with pytest.raises(AssertionError, match=f"Wrong: .*{message}"):
        testing.check_regularizer(part(base, **methods))


@pytest.mark.parametrize(
    ("solve", "message"),
    [
        (lambda X: X @ X.T, "Solution"),
        (lambda X: kronfw.Solution(X.T @ X), "shape"),
        (lambda X: kronfw.Solution(X @ X.T), "diag"),
        (lambda X: kronfw.Solution(np.random.default_rng().normal(size=(59, 59))), "seed"),
        (lambda X: kronfw.Solution(1 - np.eye(59), order=np.zeros(59, int)), "permutation"),
        (lambda X: kronfw.Solution(1 - np.eye(59)), "same subspace"),
        (lambda X: kronfw.Solution(np.zeros((59, 59))), "same subspace"),
    ],
)
def test_a_wrong_solver_fails(solve, message):
    with pytest.raises(AssertionError, match=message):
        testing.check_solver(part(kronfw.FactorSolver, solve=lambda X, *_: solve(X)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda C: C + C.T, "negative"),
        (abs, "symmetric"),
        (lambda C: np.ones(C.shape), "link"),
        (lambda C: None if sparse.issparse(C) else abs(C) + abs(C).T, "csc_array"),
    ],
)
def test_a_wrong_affinity_fails(build, message):
    with pytest.raises(AssertionError, match=message):
        testing.check_affinity(part(kronfw.AffinityBuilder, build=lambda C, _: build(C)))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda values, V: (values[::-1], V[:, ::-1]), "values must be"),
        (lambda values, V: (values, 2 * V), "VᵀV"),
        (lambda values, V: (values, V[:, ::-1]), "eigenvectors"),
    ],
)
def test_a_wrong_spectral_backend_fails(spoil, message):
    def eigenpairs(W, n, context):
        return spoil(*registry().create("spectral", "auto").eigenpairs(W, n, context))

    with pytest.raises(AssertionError, match=message):
        testing.check_spectral_backend(part(kronfw.SpectralBackend, eigenpairs=eigenpairs))


GROUPS = np.arange(90) % 3


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        (lambda W, spectrum: GROUPS[1:], "for each node"),
        (lambda W, spectrum: GROUPS / 1, "whole number"),
        (lambda W, spectrum: GROUPS + 1, "labels must be from"),
        (lambda W, spectrum: np.random.default_rng().permutation(GROUPS), "seed"),
        (lambda W, spectrum: spectrum.components, "three clusters"),
        (lambda W, spectrum: np.arange(90) % 3, "three clusters"),
        (lambda W, spectrum: np.fill_diagonal(W, 0), "W unchanged"),
    ],
)
def test_a_wrong_partitioner_fails(partition, message):
    wrong = part(kronfw.Partitioner, partition=lambda W, spectrum, _: partition(W, spectrum))
    with pytest.raises(AssertionError, match=f"Wrong: .*{message}"):
        testing.check_partitioner(wrong)


@pytest.mark.parametrize("view", ["signed", "affine"])
def test_a_part_that_fails_only_in_a_signed_or_affine_view_fails(view):
    def solve(X, regularizer, lam, context):
        C = registry().create("solver", "exact").solve(X, regularizer, lam, context).C
        return kronfw.Solution(-C if getattr(context, view) else C)

    def build(C, context):
        return (abs(C) + abs(C).T) * (0.0 if getattr(context, view) else 1.0)

    with pytest.raises(AssertionError, match=f"{view} view"):
        testing.check_solver(part(kronfw.FactorSolver, solve=solve))
    with pytest.raises(AssertionError, match=f"{view} view"):
        testing.check_affinity(part(kronfw.AffinityBuilder, build=build))


def test_a_class_is_not_an_instance():
    with pytest.raises(AssertionError, match="instance"):
        testing.check_regularizer(L1)


def test_features_of_texts_are_checked_on_texts(texts):
    class Ranked(Tfidf):
        def transform(self, X):
            return np.argsort(X)[:, None]

    testing.check_features(Tfidf(), list(texts[0]))
    with pytest.raises(AssertionError, match="each row alone"):
        testing.check_features(Ranked(), list(texts[0]))
    with pytest.raises(AssertionError, match="takes texts"):
        testing.check_features(Tfidf())
