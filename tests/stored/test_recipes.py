"""Models of texts and photos, saved with version 1 of their recipes. Never regenerate them."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from kronfw import load_model
from kronfw_plugins.features.pretrained import is_installed

FOLDER = Path(__file__).parent / "recipe-1"
needs_extra = pytest.mark.skipif(not is_installed(), reason="needs the pretrained extra")


@pytest.mark.parametrize(
    "name", ["tfidf", *(pytest.param(name, marks=needs_extra) for name in ("sentences", "photos"))]
)
def test_a_saved_model_keeps_the_preprocessing_that_it_was_fitted_with(name, tmp_path, monkeypatch):
    monkeypatch.setenv("KRONFW_CACHE", str(tmp_path))
    model, stored = load_model(FOLDER / f"{name}.npz"), np.load(FOLDER / f"{name}-answers.npz")
    X = [str(FOLDER / "photos" / x) if name == "photos" else str(x) for x in stored["X"]]
    vectors = sparse.csr_array(model._state.numbers(X).given).toarray()
    np.testing.assert_allclose(vectors, stored["vectors"], atol=1e-3)
    np.testing.assert_array_equal(model.predict(X), stored["labels"])
    np.testing.assert_allclose(model.score_samples(X), stored["confidence"], atol=5e-3)
