"""The gallery's scripts. Those that take a file get a small one in the same format."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.io import savemat
from sklearn.datasets import load_digits

from kronfw.metrics import clustering_accuracy as accuracy

GALLERY = Path(__file__).parents[1] / "examples" / "gallery"
pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Run a script, check that it drew picture.png, and return its variables."""
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        variables = runpy.run_path(str(GALLERY / name))
        with Image.open("picture.png") as picture:
            assert np.std(picture) > 10
        return variables

    return run


def test_only_kronfw_separates_planes_that_cross(script):
    found = script("subspaces.py", "picture.png")
    *peers, ours = (accuracy(found["y"], model.labels_) for model in found["models"].values())
    assert max(peers) < 0.7
    assert ours > 0.95


def test_faces(script):
    X, y = load_digits(n_class=3, return_X_y=True)
    savemat("images.mat", {"fea": X[:60], "gnd": y[:60, None] + 1})
    found = script("faces.py", "images.mat", "picture.png")
    assert accuracy(found["y"], found["model"].labels_) > 0.9


def test_reconstruction(script):
    X, y = load_digits(n_class=4, return_X_y=True)
    savemat("images.mat", {"fea": X, "gnd": y[:, None] + 1})
    found = script("reconstruction.py", "images.mat", "picture.png")
    holes, X = np.isnan(found["holed"]), found["X"]
    assert np.std((found["filled"] - X)[holes]) < 0.8 * np.std((X.mean(axis=0) - X)[holes])


def test_planes_are_found_in_a_point_cloud_with_strays(script):
    found = script("point_cloud.py", "picture.png")
    y, model = found["y"], found["model"]
    assert [len(plane.basis) for plane in model.subspaces_] == [2, 2, 2]
    assert accuracy(y[y >= 0], model.labels_[y >= 0]) > 0.97
    assert np.mean(model.labels_[y < 0] < 0) > 0.85


def test_motion(script):
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    cameras = rng.normal(0, 0.2, (2, 12, 2, 4))  # an affine one for each object and frame
    points = np.c_[rng.normal(size=(80, 3)), np.ones(80)]
    tracks = np.einsum("nfij,nj->inf", cameras[y], points)
    savemat("truth.mat", {"x": np.concatenate([tracks, np.ones((1, 80, 12))]), "s": y[:, None] + 1})
    found = script("motion.py", "truth.mat", "picture.png")
    assert accuracy(found["y"], found["results"]["kronfw"]) == 1


def test_texts(script, texts, monkeypatch):
    monkeypatch.setitem(sys.modules, "sentence_transformers", None)  # count words: no download
    pd.DataFrame({"text": texts[0], "class": [f"topic {i}" for i in texts[1]]}).to_csv(
        "texts.csv", index=False
    )
    found = script("texts.py", "texts.csv", "picture.png", "topic")
    classes = np.array(found["after"].cluster_classes_)[found["after"].labels_]
    assert list(classes) == list(found["y"])


def test_regularizers(script, capsys):
    found = script("regularizers.py", "picture.png")
    assert accuracy(found["y"], found["model"].labels_) > 0.95
    assert [line.split(":")[0] for line in capsys.readouterr().out.splitlines()] == found["names"]
