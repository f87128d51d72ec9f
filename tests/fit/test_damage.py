"""Missing entries, gross errors, strays and blank rows, among flats."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_breast_cancer, load_digits

import kronfw
from kronfw import ClusteringWarning, InputError, KrTRR, SubspaceClustering
from kronfw._data import NAMED_SETS
from kronfw._fit.mixtures.columns import Columns
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.regularizers import Frobenius

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


def has_gross_errors(rows):
    return Columns.of(rows).show_gross_errors(rows)


def drawn(n, d, ambient, each, noise, seed=0, **damage):
    sizes = {"n_samples": n * each, "n_subspaces": n, "dimension": d, "ambient": ambient}
    data = NAMED_SETS["synthetic"](seed, noise=noise / np.sqrt(ambient), **sizes, **damage)
    return data.X, data.y


@pytest.mark.parametrize("method", ["krtrr", "krssc", "krlrr"])
@pytest.mark.parametrize(
    ("sizes", "damage"),
    [
        ((5, 5, 100, 100, 0.02), {"corruption": 0.3}),
        ((5, 4, 25, 150, 0.02), {"corruption": 0.1}),
        ((6, 4, 20, 200, 0.01), {"missing": 0.5}),
        ((4, 3, 40, 150, 0.05), {"missing": 0.15, "corruption": 0.15, "offset": 0.7}),
    ],
    ids=str,
)
def test_each_flat_mends_its_own_rows(method, sizes, damage):
    X, y = drawn(*sizes, **damage)
    model = SubspaceClustering(sizes[0], method=method, random_state=0).fit(X)
    assert accuracy(y, model.labels_) >= 0.99
    assert [len(subspace.basis) for subspace in model.subspaces_] == [sizes[1]] * sizes[0]


def test_the_repair_is_announced_saved_and_undoes_the_errors(tmp_path):
    (X, y), (clean, _) = drawn(5, 4, 25, 200, 0.02, corruption=0.1), drawn(5, 4, 25, 200, 0.02)
    with pytest.warns(ClusteringWarning, match="gross errors in single entries"):
        model = KrTRR(random_state=0).fit(given := X[:700].copy())
    np.testing.assert_array_equal(given, X[:700])
    kronfw.save_model(model, tmp_path / "model.npz")
    loaded = kronfw.load_model(tmp_path / "model.npz")
    assert accuracy(y, np.r_[model.labels_, loaded.predict(X[700:])]) >= 0.99
    assert np.median(np.linalg.norm(loaded.reconstruct(X[700:]) - clean[700:], axis=1)) < 0.03
    assert accuracy(y, KrTRR(5, refine=False, random_state=0).fit_predict(X)) < 0.95


def test_the_fit_of_the_repaired_rows_goes_through_the_users_parts_on_any_number_of_threads():
    class Spy(Frobenius):
        calls = 0

        def closed_form(self, energies, lam):
            Spy.calls += 1
            return super().closed_form(energies, lam)

    def fitted(**options):
        Spy.calls = 0
        model = KrTRR(3, regularizer=Spy(), view="global", random_state=0, **options).fit(X)
        return model.labels_, Spy.calls

    X, _ = drawn(3, 3, 20, 100, 0.01, missing=0.4)
    labels, calls = fitted(n_jobs=1)
    np.testing.assert_array_equal(labels, fitted(n_jobs=3)[0])
    assert calls > fitted(refine=False)[1]


def test_large_true_values_are_not_taken_for_errors():
    X, _ = drawn(5, 4, 25, 150, 0.02)
    lengths = np.random.default_rng(0).lognormal(size=(len(X), 1))
    for rows in (X, X * lengths, load_digits().data, load_breast_cancer().data):
        assert not has_gross_errors(rows)


def test_a_false_suspicion_mends_nothing(monkeypatch):
    monkeypatch.setattr(Columns, "show_gross_errors", lambda *_: True)
    X, _ = drawn(5, 4, 25, 150, 0.02)
    assert not KrTRR(5, random_state=0).fit(X)._state.repairs_errors


def test_a_sparse_sample_of_many_subspaces_shows_no_errors():
    assert not any(has_gross_errors(drawn(100, 6, 30, 10, 0.3, seed)[0]) for seed in range(20))


@pytest.mark.parametrize("image_shape", [None, (8, 8)])
def test_clusters_that_are_no_flats_are_left_to_the_imputer(image_shape):
    X = load_digits(n_class=4).data
    X[np.random.default_rng(0).random(X.shape) < 0.3] = np.nan
    with pytest.warns(ClusteringWarning, match="imputed from the rest of each row"):
        KrTRR(4, image_shape=image_shape, random_state=0).fit(X)


@pytest.mark.parametrize("n", [3, 12])
def test_blobs_that_differ_in_one_column_each_are_not_mended(n):
    y = np.arange(600) % n
    X = np.random.default_rng(0).normal(20 * np.eye(n, 12)[y])
    model = KrTRR(n, random_state=0).fit(X)
    assert not model._state.repairs_errors
    assert accuracy(y, model.labels_) == 1


@pytest.mark.parametrize("affine", [False, True])
def test_holes_are_filled_better_than_by_scikit_learns_imputers(measures, affine):
    errors = measures.filled_flats(([1, 2, 3], 12, 100, 0.02, affine), 0)
    assert 2 * errors["reconstruct"] < min(errors["KNNImputer"], errors["IterativeImputer"])


def test_flats_that_were_fitted_to_whole_rows_mend_new_ones():
    X, y = drawn(6, 4, 20, 200, 0.01)
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.5, np.nan, X)[600:]
    model = KrTRR(6, random_state=0).fit(X[:600])
    assert accuracy(y, np.r_[model.labels_, model.predict(holed)]) >= 0.99
    assert np.median(np.linalg.norm(model.reconstruct(holed) - X[600:], axis=1)) < 0.02


@pytest.mark.parametrize("n_clusters", [2, "auto"])
def test_a_point_that_is_far_from_every_flat_is_an_outlier(n_clusters, subspaces, tmp_path):
    flagged, kept = [], []
    for seed in range(3):
        X, y = subspaces([150, 150], ambient=4, noise=0.01, seed=seed)
        strays = X.std() * np.random.default_rng(seed + 9).normal(size=(200, 4))
        model = KrTRR(n_clusters, outliers=True, random_state=0).fit(np.r_[X, strays[:100]])
        kronfw.save_model(model, tmp_path / "model.npz")
        new = kronfw.load_model(tmp_path / "model.npz").predict(strays[100:])
        flagged.append(np.mean(np.r_[model.labels_[300:], new] < 0))
        kept.append(accuracy(y, model.labels_[:300]))
        outside = strays[100:][new < 0]
        assert not model.predict_proba(outside).any()
        np.testing.assert_array_equal(model.reconstruct(outside), outside)
    assert min(np.median(flagged), np.median(kept)) > 0.95


def test_outliers_that_first_pass_for_a_flat_are_found_by_the_next_fit(subspaces):
    flagged = []
    for seed in range(20):
        X, _ = subspaces([150, 150], ambient=4, noise=0.01, seed=seed)
        strays = X.std() * np.random.default_rng(seed + 9).normal(size=(100, 4))
        model = KrTRR(outliers=True, random_state=0, diagnose=False).fit(np.r_[X, strays])
        flagged.append(np.mean(model.labels_[300:] < 0) > 0.9)
    assert np.mean(flagged) >= 0.8  # one refit alone gets 0.67


def test_a_lonely_point_on_a_flat_is_no_outlier(subspaces):
    X, _ = subspaces([100] * 3, dimension=1, ambient=8, noise=0.003)
    model = KrTRR(3, outliers=True, random_state=0).fit(X)
    assert np.mean(model.labels_ < 0) < 0.02  # short rows point anywhere


def test_a_cloud_beside_flats_is_a_cluster_and_no_background(subspaces):
    rng, X = np.random.default_rng(0), subspaces([200, 200], ambient=6, noise=0.01)[0]
    model = KrTRR(3, outliers=True, random_state=0).fit(np.r_[X, rng.normal(3, 0.2, (150, 6))])
    assert np.mean(model.labels_[400:] < 0) < 0.1


@pytest.mark.parametrize("form", ["array", "table", "dask"])
def test_a_row_with_no_value_gets_no_cluster(form, subspaces):
    X, y = subspaces([1_200 if form == "dask" else 40] * 3, noise=0.01)
    X[blank := np.arange(len(X)) % 5 == 0] = np.nan
    if form == "table":
        X = pd.DataFrame(X).assign(kind=np.where(blank, None, np.array(list("abc"))[y]))
    with pytest.importorskip("dask").config.set({"array.chunk-size": "100kB"}):
        X = pytest.importorskip("dask.array").from_array(X, (900, 10)) if form == "dask" else X
        with pytest.warns(ClusteringWarning, match=f"no value at all.* {blank.sum()}"):
            model = KrTRR(3, random_state=0).fit(X)
        np.testing.assert_array_equal(model.predict(X) < 0, blank)
        assert np.isfinite(model.reconstruct(X)).all()
    np.testing.assert_array_equal(model.labels_ < 0, blank)
    assert not model.confidence_[blank].any()
    assert form == "table" or accuracy(y[~blank], model.labels_[~blank]) > 0.9


def test_data_with_no_value_is_refused():
    with pytest.raises(InputError, match="Every value"):
        KrTRR(2).fit(np.full((20, 3), np.nan))


def test_complex_data_is_refused_with_a_remedy_that_works(command):
    rng, y = np.random.default_rng(0), np.arange(400) % 4
    bases, weights = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(4, 2, 16), (400, 2)])
    np.save("complex.npy", X := np.einsum("nd,ndw->nw", weights, bases[y]))
    assert "np.c_[X.real, X.imag]" in command("input=complex.npy").err
    with pytest.raises(InputError, match="real and imaginary parts side by side"):
        KrTRR(4).fit(X)
    assert accuracy(y, KrTRR(4, random_state=0).fit_predict(np.c_[X.real, X.imag])) == 1
