"""Answers and amounts, as they come."""

import numpy as np
import pandas as pd
import pytest

from kronfw import Context, KrTRR, load_model, save_model
from kronfw._data import NAMED_SETS
from kronfw._report.sentences import steps_text
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.features import Gradients, Positions

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def answers(rng, means):
    return np.round(means + 0.7 * rng.normal(size=means.shape)).clip(1, 5).astype(int)


@pytest.mark.parametrize("count", [4, "auto"])
def test_yes_no_columns(rng, count):
    y = np.arange(1000) % 4
    X = (np.repeat(np.eye(4), 3, 1) > 0)[y] ^ (rng.random((1000, 12)) < 0.1)
    model = KrTRR(count, random_state=0).fit(X)
    assert model.n_clusters_ == 4
    nearest_pattern = (X @ np.repeat(np.eye(4), 3, 1).T).argmax(axis=1)
    assert accuracy(y, model.labels_) > min(0.97, accuracy(y, nearest_pattern) - 0.005)


def test_ordered_categories_keep_their_order(rng, tmp_path):
    y, words = np.arange(600) % 3, ["never", "seldom", "at times", "often", "always"]
    means = np.array([[1.5, 1.5, 4.5, 4.5], [4.5, 1.5, 1.5, 4.5], [4.5, 4.5, 1.5, 1.5]])
    codes = answers(rng, means[y]) - 1
    table = pd.DataFrame(
        {f"q{j}": pd.Categorical.from_codes(codes[:, j], words, ordered=True) for j in range(4)}
    )
    model = KrTRR(3, random_state=0).fit(table)
    save_model(model, tmp_path / "model")
    assert accuracy(y, model.labels_) > 0.98
    assert accuracy(y, load_model(tmp_path / "model").predict(table.astype(str))) > 0.98
    assert "4 ordered column(s)" in steps_text(model)


def test_rounded_answers_are_counted(rng):
    means = np.array([1.7, 3, 4.3])[np.arange(600) % 3, None] + np.zeros(12)
    assert KrTRR(random_state=0).fit(answers(rng, means)).n_clusters_ == 3


def test_skewed_amounts(rng):
    y = rng.choice(4, 2000, p=[0.4, 0.3, 0.2, 0.1])
    typical = np.array([[250, 1.3, 60], [20, 2, 120], [120, 12, 1500], [6, 35, 9000]])
    model = KrTRR(4, random_state=0)
    model.fit(typical[y] * rng.lognormal(0, [0.35, 0.35, 0.5], (2000, 3)))
    assert accuracy(y, model.labels_) >= 0.99
    assert "logarithms of 3" in steps_text(model)


def test_uncentred_principal_components_are_not_taken_for_mixed_units():
    images, gradients, positions = NAMED_SETS["digits"]().X, Gradients(), Positions()
    gradients.fit(images, Context(len(images), sample_shape=(8, 8)))
    positions.fit(gradients.transform(images), Context(len(images)))
    assert not positions.standardised_
