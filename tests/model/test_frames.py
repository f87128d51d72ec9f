"""Columns are matched by name and categories by value, whichever library holds them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from kronfw import ClusteringWarning, InputError, KrTRR
from kronfw.metrics import clustering_accuracy


def held_by(library, table):
    if library == "arrow":
        return pa.table(table)
    if library == "polars":
        return pytest.importorskip("polars").from_pandas(table)
    cells = pytest.importorskip("anndata").AnnData(sparse.csr_matrix(table.to_numpy()))
    cells.var_names = table.columns
    return cells


@pytest.mark.parametrize("library", ["polars", "arrow", "anndata"])
def test_columns_are_matched_by_name(planes, library):
    table = pd.DataFrame(planes[0]).add_prefix("x")
    model = KrTRR(3, random_state=0).fit(held_by(library, table))
    assert list(model.feature_names_in_) == list(table)
    backwards = table[table.columns[::-1]]
    for new in (backwards, held_by(library, backwards)):
        assert clustering_accuracy(planes[1], model.predict(new)) == 1
    with pytest.raises(InputError, match="lacks: x3"):
        model.predict(held_by(library, table.drop(columns="x3")))


def test_an_odd_name_is_no_reason_to_go_by_position(planes):
    table = pd.DataFrame(planes[0]).add_prefix("x")
    model, backwards = KrTRR(3, random_state=0).fit(table), table[table.columns[::-1]]
    assert (
        clustering_accuracy(planes[1], model.predict(backwards.join(pd.Series(planes[1], name=7))))
        == 1
    )
    with pytest.raises(InputError, match="Several columns have the name x1"):
        model.predict(backwards.rename(columns={"x2": "x1"}))


def coded(codes):
    y = np.arange(90) % 3
    table = pd.DataFrame({"size": np.random.default_rng(0).normal(y), "code": codes * 30})
    return table, KrTRR(3, random_state=0).fit(table)


@pytest.mark.filterwarnings("error::kronfw.ClusteringWarning")
def test_codes_with_leading_zeros_are_categories_and_survive_a_parser():
    table, model = coded(["02134", "10001", "00501"])
    assert model._state.preprocessor.column_kinds() == {"size": "numbers", "code": "categories"}
    assert table["code"].dtype != "category"
    parsed = table.astype({"code": float})
    np.testing.assert_array_equal(model.score_samples(parsed), model.score_samples(table))


@pytest.mark.parametrize(
    ("cell", "message"), [("99999", "never saw.*99999, in the column code"), (7, "equal several")]
)
def test_a_category_that_is_new_or_ambiguous_is_reported(cell, message):
    table, model = coded(["007", "7", "008"])
    with pytest.warns(ClusteringWarning, match=message):
        model.predict(table.assign(code=cell))


def test_categories_that_are_merged_are_reported():
    with pytest.warns(ClusteringWarning, match="taken as one: CD4, Cd4"):
        coded(["CD4", "Cd4", "CD8"])


def test_masked_cells_of_a_dask_array_are_imputed(subspaces):
    da = pytest.importorskip("dask.array")
    X, y = subspaces((200, 200, 200))
    mask = np.random.default_rng(0).random(X.shape) < 0.05
    masked = da.from_array(np.ma.array(np.where(mask, 1e6, X), mask=mask), chunks=(300, -1))
    with pytest.warns(ClusteringWarning, match=f"{mask.sum()} missing values"):
        assert clustering_accuracy(y, KrTRR(3, random_state=0).fit(masked).labels_) > 0.95
