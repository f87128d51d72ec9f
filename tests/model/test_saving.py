import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import Normalizer

import kronfw
from kronfw import InputError, load_model, save_model


@pytest.fixture
def saved(planes, tmp_path):
    save_model(kronfw.TRR(3, random_state=0).fit(planes[0]), tmp_path / "model")
    return tmp_path / "model"


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = dict(file) | changes
    with path.open("wb") as file:
        np.savez(file, **arrays)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"features": "affine"},
        {"features": {"name": "unit", "dimension": 8}},
        {"features": "2dpca", "image_shape": (12, 12)},
    ],
)
def test_a_loaded_model_predicts_and_describes_itself_as_the_original(
    subspaces, tmp_path, settings
):
    X, _ = subspaces(ambient=144, noise=0.01)
    model = kronfw.KrTRR(random_state=0, **settings).fit(X[:70])
    save_model(model, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    assert type(loaded) is kronfw.KrTRR
    assert loaded.get_params() == model.get_params()
    assert np.array_equal(loaded.predict(X[70:]), model.predict(X[70:]))
    assert np.array_equal(loaded.score_samples(X[70:]), model.score_samples(X[70:]))
    for name in (name for name in vars(model) if name.endswith("_")):
        np.testing.assert_equal(getattr(loaded, name), getattr(model, name))


def test_column_names_are_kept_and_the_fits_plugins_are_not_needed(planes, tmp_path):
    class Mine(kronfw.Regularizer):
        def value(self, C):
            return float(np.sum(C**2))

        def prox(self, C, step):
            return C / (1 + 2 * step)

    table = pd.DataFrame(planes[0], columns=list("abcdefghij"))
    model = kronfw.TRR(3, regularizer=Mine(), random_state=np.random.RandomState(0)).fit(table)
    save_model(model, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    assert np.array_equal(loaded.predict(table), model.predict(table))
    assert np.array_equal(loaded.predict(table[table.columns[::-1]]), model.predict(table))
    with pytest.raises(InputError, match="this data lacks: j"):
        loaded.predict(table.rename(columns={"j": "z"}))


def test_a_users_transformer_is_refused_and_the_old_file_stays(planes, saved):
    before = saved.read_bytes()
    with pytest.raises(InputError, match="your own transformer"):
        save_model(kronfw.TRR(3, features=Normalizer()).fit(planes[0]), saved)
    assert saved.read_bytes() == before


def test_a_newer_format_is_named(saved):
    rewrite(saved, header=np.frombuffer(json.dumps({"format": 99}).encode(), np.uint8))
    with pytest.raises(InputError, match="format 99"):
        load_model(saved)


@pytest.mark.parametrize(
    "changes", [{"input_flats.axes": np.ones((4, 3))}, {"input_flats.dimensions": np.array([{}])}]
)
def test_arrays_that_do_not_fit_or_are_pickled_are_refused(saved, changes):
    rewrite(saved, **changes)
    with pytest.raises(InputError, match="damaged"):
        load_model(saved)


def test_a_missing_or_cut_file_is_refused(saved):
    with pytest.raises(InputError, match="cannot be read"):
        load_model(saved.with_name("missing"))
    saved.write_bytes(saved.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        load_model(saved)


def test_a_header_that_claims_a_huge_array_is_refused(saved):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(saved, "a") as archive:
        archive.writestr("huge.npy", header.getvalue())
    with pytest.raises(InputError, match="too large"):
        load_model(saved)
