"""A few known labels, in Python."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

import kronfw
from kronfw import ClusteringWarning, InputError, KrTRR, SubspaceClustering
from kronfw.metrics import clustering_accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
NAMES = np.array(["ash", "beech", "cedar", "fir"], object)


def corners(size=240):
    """Four blobs at the corners of a square; blob y is at (y % 2, y // 2)."""
    rng = np.random.default_rng(0)
    y = rng.permutation(size) % 4
    return 9 * np.c_[y % 2, y // 2, np.zeros((size, 3))] + rng.normal(size=(size, 5)), y


def told(classes, y, each=3, blobs=None):
    """Give the classes of the first rows of these blobs."""
    known = np.full(len(y), None)
    for blob in np.unique(y) if blobs is None else blobs:
        rows = np.flatnonzero(y == blob)[:each]
        known[rows] = classes[rows]
    return known


def named(model, labels=None):
    return np.array(model.cluster_classes_, object)[model.labels_ if labels is None else labels]


X, y = corners()


@pytest.mark.parametrize("meant", [y % 2, y // 2, np.isin(y, [0, 3]) * 1])
def test_the_labels_say_which_grouping_is_meant(meant):
    model = KrTRR(2, random_state=0).fit(X, known=told(NAMES[meant], y))
    assert model.cluster_classes_ == ["ash", "beech"]
    assert np.mean(named(model) == NAMES[meant]) > 0.98
    assert np.mean(named(model, model.predict(X + 0.1)) == NAMES[meant]) > 0.98


def test_they_do_so_where_the_view_is_chosen_on_a_sample():
    X, y = corners(4_400)
    model = KrTRR(4, random_state=0).fit(X, known=told(NAMES[y], y, each=1))
    assert np.mean(named(model) == NAMES[y]) > 0.99
    assert model.view_scores_[model.view_] == pytest.approx(max(model.view_scores_.values()), 1e-4)


@pytest.mark.parametrize("method", ["krssc", "trr"])
def test_they_spread_over_the_graph_of_any_method(method, planes):
    X, y = planes
    model = SubspaceClustering(3, method=method, random_state=0).fit(X, known=told(y, y, each=1))
    np.testing.assert_array_equal(named(model), y)
    assert len(set(y[model.rows_to_label(6)])) == 3


@pytest.mark.parametrize("n_clusters", [4, "auto"])
@pytest.mark.parametrize(("each", "blobs"), [(3, [1, 2]), (1, [3])])
def test_clusters_with_no_known_row_are_found_and_have_no_class(n_clusters, each, blobs):
    model = KrTRR(n_clusters, random_state=0).fit(X, known=told(NAMES[y], y, each, blobs))
    assert clustering_accuracy(y, model.labels_) > 0.98
    assert np.mean(named(model) == np.where(np.isin(y, blobs), NAMES[y], None)) > 0.98


@pytest.mark.parametrize(("n_clusters", "found"), [(4, 4), ((3, 6), 3), ("auto", 2)])
def test_a_class_has_several_clusters_only_to_make_up_the_count(n_clusters, found):
    model = KrTRR(n_clusters, random_state=0).fit(X, known=told(NAMES[y % 2], y))
    assert model.n_clusters_ == found
    assert np.mean(named(model) == NAMES[y % 2]) > 0.98


def test_with_every_row_known_the_labels_are_those_even_against_the_data():
    known = np.arange(len(X)) % 3
    model = KrTRR(3, random_state=0).fit(X, known=known)
    np.testing.assert_array_equal(named(model), known)
    assert len(model.rows_to_label(5)) == 0


@pytest.mark.parametrize(
    "spelled",
    [
        lambda known: [None if c is None else int(c) for c in known],
        lambda known: known.astype(float),
        lambda known: np.nan_to_num(known.astype(float), nan=-1).astype(int),
        lambda known: pd.Series(known, dtype="Int64"),
        lambda known: pd.Categorical(known),
        lambda known: ["" if c is None else c for c in known],
        lambda known: np.ma.masked_invalid(known.astype(float)),
    ],
)
def test_every_mark_for_unknown_means_the_same(spelled):
    model = KrTRR(4, view="blobs", random_state=0).fit(X, known=spelled(told(10 * y, y)))
    assert repr(model.cluster_classes_) == "[0, 10, 20, 30]"


def test_a_nan_that_numpy_turned_into_text_is_unknown():
    known = np.array([np.nan if c is None else c for c in told(NAMES[y], y)])
    assert KrTRR(4, view="blobs").fit(X, known=known).cluster_classes_ == list(NAMES)


def test_y_and_an_empty_known_change_nothing():
    plain = KrTRR(2, random_state=0).fit(X)
    assert plain.cluster_classes_ == [None, None]
    for given in ({"y": np.isin(y, [0, 3])}, {"known": [None] * len(X)}):
        model = KrTRR(2, random_state=0).fit(X, **given)
        np.testing.assert_array_equal(model.labels_, plain.labels_)
        np.testing.assert_array_equal(model.confidence_, plain.confidence_)


def test_a_label_error_is_pointed_out_and_kept():
    known = told(NAMES[y], y, each=4)
    assert not any(
        "may be wrong" in note for note in KrTRR(4).fit(X, known=known)._state.trace.warnings
    )
    known[row := np.flatnonzero(y == 0)[0]] = "fir"
    with pytest.warns(ClusteringWarning, match=rf"may be wrong.*: X\[{row}\]"):
        model = KrTRR(4, random_state=0).fit(X, known=known)
    assert named(model)[row] == "fir"
    assert np.mean(named(model) == NAMES[y]) > 0.97


def test_a_known_row_is_no_outlier_and_its_copies_go_with_it():
    far = np.array([[90.0, -70, 40, 0, 0], [-80, 0, -60, 50, 0]])
    known = [*told(NAMES[y], y), "ash", None, "fir", None]
    rows = 30 + np.r_[X, far, X[[-1, -1]]]
    model = KrTRR(4, outliers=True, random_state=0).fit(rows, known=known)
    assert model.labels_[-3] == -1
    assert list(named(model)[[-4, -2, -1, len(X) - 1]]) == ["ash", "fir", "fir", "fir"]
    assert model.rows_to_label(1_000).max() < len(X) - 1


def test_copies_of_one_row_may_have_two_classes():
    known = [*told(NAMES[y], y), "oak"]
    model = KrTRR(5, random_state=0).fit(np.r_[X, X[:1]], known=known)
    assert list(named(model)[[0, -1]]) == [known[0], "oak"]
    assert len(model.rows_to_label(5)) == 5
    assert model.labels_at(2).max() == 1


@pytest.mark.parametrize(
    ("rows", "known", "message"),
    [
        (X, NAMES[y], "4 classes, and n_clusters allows only 3.*ash, beech, cedar, fir"),
        (X, ["ash", "fir"], "one entry for each of the 240 rows"),
        (X, {3: "ash"}, "one entry for each"),
        (da.from_array(X), y % 2, "needs the rows in memory"),
    ],
)
def test_bad_labels_are_refused(rows, known, message):
    with pytest.raises(InputError, match=message):
        KrTRR(3).fit(rows, known=known)


def test_a_saved_model_names_new_rows(tmp_path):
    kronfw.save_model(KrTRR(4).fit(X, known=told(NAMES[y], y, blobs=[0, 1, 2])), tmp_path / "m.npz")
    model = kronfw.load_model(tmp_path / "m.npz")
    centres = [X[y == blob].mean(axis=0) for blob in range(4)]
    assert list(named(model, model.predict(centres))) == ["ash", "beech", "cedar", None]
    with pytest.raises(InputError, match="needs the graph"):
        model.rows_to_label(3)


def test_two_rounds_of_rows_to_label_cover_the_digits():
    X, y = load_digits(return_X_y=True)
    X, y, known = X[:600], y[:600], np.full(600, -1)
    model = KrTRR(10, random_state=0).fit(X)
    for _ in range(2):
        rows = model.rows_to_label(20)
        assert len(set(rows)) == 20
        assert (known[rows] == -1).all()
        known[rows] = y[rows]
        model.fit(X, known=known)
    assert model.cluster_classes_ == list(range(10))
    assert np.mean((named(model) == y)[known < 0]) > 0.93
    for bad in (0, 2.5, True):
        with pytest.raises(InputError, match="1 or more"):
            model.rows_to_label(bad)
