"""Missing values, mixed tables, texts and sparse rows, in `fit`, `predict` and saved models."""

import tracemalloc

import anndata
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer

import kronfw
from kronfw import ClusteringWarning, InputError, KrTRR
from kronfw._model.preprocessing.missing import Imputer
from kronfw.metrics import clustering_accuracy as accuracy


@pytest.fixture
def reloaded(tmp_path):
    def reload(model):
        kronfw.save_model(model, tmp_path / "model.npz")
        return kronfw.load_model(tmp_path / "model.npz")

    return reload


def with_missing(X, share):
    return np.where(np.random.default_rng(1).random(X.shape) < share, np.nan, X)


@pytest.mark.parametrize("form", [np.asarray, np.ma.masked_invalid])
def test_subspaces_are_found_with_three_tenths_missing(subspaces, form):
    X, y = subspaces([60] * 5, dimension=5, ambient=50)
    X = with_missing(X, 0.3)
    given = form(X)
    if np.ma.isMaskedArray(given):
        given.data[given.mask] = 1e6
    with pytest.warns(ClusteringWarning, match=f"{np.isnan(X).sum():,} missing values"):
        assert accuracy(y, KrTRR(5, random_state=0).fit_predict(given)) >= 0.95


def test_a_filling_is_the_gaussians_conditional_mean(planes):
    imputer, row = (
        Imputer.of(planes[0] + np.random.default_rng(0).normal(size=(90, 10))),
        planes[0][0],
    )
    covariance = np.linalg.inv(np.eye(10) - imputer.axes @ imputer.axes.T)
    known = ((row - imputer.mean) / imputer.scales)[3:]
    expected = covariance[:3, 3:] @ np.linalg.solve(covariance[3:, 3:], known)
    filled = imputer(np.r_[[np.nan] * 3, row[3:]][None])[0]
    np.testing.assert_allclose(
        filled[:3], expected * imputer.scales[:3] + imputer.mean[:3], atol=1e-4
    )
    np.testing.assert_array_equal(filled[3:], row[3:])


def test_a_model_that_saw_no_missing_values_imputes_them(subspaces, reloaded):
    X, _ = subspaces([60] * 3, dimension=3, ambient=30)
    model = KrTRR(3, random_state=0).fit(X)
    for candidate in (model, reloaded(model)):
        with pytest.warns(ClusteringWarning, match="missing values"):
            assert np.mean(candidate.predict(with_missing(X, 0.3)) == model.labels_) > 0.98
    with pytest.raises(InputError, match="a NaN"):
        model.set_params(missing="error").predict(with_missing(X, 0.3))


def mixed_table(telling, seed):
    rng = np.random.default_rng(seed)
    y, table = rng.integers(3, size=400), pd.DataFrame()
    for j in range(4):
        truthful = rng.random(400) < 0.9 * (telling == "categories")
        table[f"c{j}"] = np.array(list("uvw"))[np.where(truthful, y, rng.integers(3, size=400))]
        shift = 5 * (y == j % 3) * (telling == "numbers")
        table[f"n{j}"] = (rng.normal(size=400) + shift) * 10**j
    return table, y


# With categories, the accuracy of a draw is 0.95 ± 0.025.
@pytest.mark.parametrize(("telling", "least"), [("numbers", 0.95), ("categories", 0.92)])
def test_whichever_columns_agree_give_the_clusters(telling, least):
    draws = [mixed_table(telling, seed) for seed in range(10)]
    found = [accuracy(y, KrTRR(3, random_state=0).fit_predict(table)) for table, y in draws]
    assert np.mean(found) > least


@pytest.mark.parametrize("telling", ["numbers", "categories"])
def test_a_mixed_table_is_predicted_by_its_names_and_without_its_labels(telling, reloaded):
    table, y = mixed_table(telling, 3)
    table["species"] = y.astype(str).astype(object) + "x"
    with pytest.warns(ClusteringWarning, match="Left out these columns: species"):
        model = KrTRR(3, random_state=0).fit(table)
    new = table[table.columns[-2::-1]].replace({"c0": {"u": "never seen"}})
    assert np.mean(reloaded(model).predict(new) == model.labels_) > 0.95


def test_a_numeric_column_of_labels_is_no_feature_in_silence(planes):
    with pytest.warns(ClusteringWarning, match="The column label is a feature"):
        KrTRR(3).fit(pd.DataFrame(planes[0]).add_prefix("f").assign(label=planes[1]))


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda x: pd.DataFrame({"body": x})])
def test_texts_are_clustered_and_named(texts, form, reloaded):
    X, y = texts
    model = KrTRR(3, features="tfidf", random_state=0).fit(form(X))
    assert accuracy(y, model.labels_) == 1
    loaded = reloaded(model)
    [weather] = loaded.predict(["Rain and wind, then snow"])
    assert set(loaded.cluster_names_[weather].split(", ")) < {
        "rain",
        "wind",
        "snow",
        "cloud",
        "frost",
    }
    with pytest.raises(InputError, match="expecting texts"):
        loaded.predict(np.eye(3))


def test_texts_get_word_counts_and_a_note_without_the_extra(texts, monkeypatch):
    monkeypatch.setattr("kronfw_plugins.features.pretrained.base.find_spec", lambda name: None)
    with pytest.warns(ClusteringWarning, match=r"features=tfidf.*\[pretrained\]"):
        assert accuracy(texts[1], KrTRR(3, random_state=0).fit_predict(texts[0])) == 1
    with pytest.raises(InputError, match=r"pip install '.\[pretrained\]'"):
        KrTRR(3, features="sentences").fit(texts[0])


def test_a_transformer_may_encode_the_texts(texts):
    model = KrTRR(3, features=TfidfVectorizer(), random_state=0)
    assert accuracy(texts[1], model.fit_predict(texts[0])) == 1


def test_features_for_texts_refuse_numbers(planes):
    with pytest.raises(InputError, match="take texts, and the data holds numbers"):
        KrTRR(3, features="tfidf").fit(planes[0])


def test_the_cost_of_sparse_rows_follows_their_non_zeros(planes, reloaded):
    X, y = planes
    places = np.tile(np.arange(10) * 9_000_000, 90)
    wide = sparse.csr_array((X.ravel(), places, np.arange(91) * 10), (90, 90_000_000))
    KrTRR(3).fit(X)  # loads the kernels
    tracemalloc.start()
    labels = reloaded(KrTRR(3, random_state=0).fit(wide)).predict(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert accuracy(y, labels) == 1
    assert peak < 50e6


def test_very_wide_rows_keep_their_most_filled_columns(planes):
    X, y = planes
    own_columns = sparse.kron(sparse.eye_array(90), np.full((1, 800), 0.01))
    wide = sparse.hstack([own_columns, sparse.csr_array(X)], format="csr")
    assert accuracy(y, KrTRR(3, random_state=0).fit_predict(wide)) == 1


@pytest.mark.parametrize("form", ["series", "DataArray", "AnnData", "backed AnnData", "vectors"])
def test_other_containers_give_the_labels_of_their_matrix(planes, form, tmp_path):
    X = planes[0]
    cells = anndata.AnnData(X)
    cells.write_h5ad(tmp_path / "a.h5ad")
    given = {
        "series": X.reshape(90, 5, 2),
        "DataArray": xr.DataArray(X),
        "AnnData": cells,
        "backed AnnData": anndata.read_h5ad(tmp_path / "a.h5ad", backed="r"),
        "vectors": pd.Series(list(X)),
    }[form]
    model = KrTRR(3, random_state=0).fit(given)
    assert accuracy(planes[1], model.labels_) == 1
    np.testing.assert_array_equal(model.predict(given), model.predict(X))


def test_a_container_with_no_one_matrix_says_what_to_pass(planes):
    with pytest.raises(InputError, match="Pass one of its variables: a"):
        KrTRR(3).fit(xr.Dataset({"a": xr.DataArray(planes[0])}))
    with pytest.raises(InputError, match="Pass one of its layers"):
        KrTRR(3).fit(anndata.AnnData(shape=(9, 3)))


@pytest.mark.filterwarnings("ignore:Left out these columns")
@pytest.mark.parametrize("fitted_on", ["vectors", "entries", "matrix"])
def test_a_column_of_vectors_is_the_same_as_its_entries(planes, fitted_on, reloaded):
    X = planes[0]
    table = pd.DataFrame({"id": [f"r{i}" for i in range(90)], "v": list(X)})
    forms = {
        "vectors": table,
        "entries": pd.DataFrame(X).add_prefix("v[").add_suffix("]"),
        "matrix": X,
        "text": table.assign(v=list(map(str, X.tolist()))),
    }
    model = reloaded(KrTRR(3, random_state=0).fit(forms[fitted_on]))
    for rows in forms.values():
        assert accuracy(planes[1], model.predict(rows)) == 1
    with pytest.raises(InputError, match="fitted on 10 values"):
        model.predict(table.assign(v=list(np.hstack([X, X]))))
