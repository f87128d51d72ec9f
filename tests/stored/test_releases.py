"""Files as each format was first written. Never regenerate them: a new format adds a folder."""

from pathlib import Path

import numpy as np
import pytest

from kronfw import load_model

each_format = pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")))


@each_format
def test_a_stored_model_still_labels_its_points(folder):
    model, points = load_model(folder / "model.npz"), np.load(folder / "points.npy")
    np.testing.assert_array_equal(model.predict(points), model.labels_[: len(points)])
    assert list(model.cluster_dimensions_) == [2, 2, 2]


@each_format
def test_a_stored_config_still_replays(folder, command):
    [run] = command("--replay", folder / "config.yaml").runs
    assert run.data.params["n_features"] == "40"
    assert run.data.metrics["accuracy"] == 1
