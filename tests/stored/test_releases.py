"""Files as each format was first written. Never regenerate them: a new format adds a folder."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kronfw import load_model
from kronfw._jobs.journal import read_journal

FIRST, SECOND, THIRD, FOURTH, FIFTH = (Path(__file__).parent / f"format-{n}" for n in range(1, 6))
each_format = pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")))


def repaired_first(model, answers):
    return model._state.repairs_errors and answers.parent.name < FIFTH.name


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


@pytest.mark.parametrize(
    ("config", "solver"), [("config.yaml", "blockwise"), ("alternating-config.yaml", "alternating")]
)
def test_a_stored_config_with_a_k_replays_the_solver_that_it_ran(command, config, solver):
    [run] = command("--replay", FOURTH / config).runs
    assert run.data.params["solver"] == solver
    assert run.data.params.get("solver.order", "given") == "given"


def test_a_stored_model_keeps_its_factors():
    model, stored = load_model(FIFTH / "k.npz"), np.load(FIFTH / "k-answers.npz")
    assert model.k_ == len(model.factors_) == 2
    np.testing.assert_array_equal(model.factors_[0], stored["first_factor"])


def test_a_stored_model_of_images_gives_the_same_labels_and_confidence():
    model, stored = load_model(FIRST / "image-model.npz"), np.load(FIRST / "images.npz")
    np.testing.assert_array_equal(model.predict(stored["X"]), stored["labels"])
    np.testing.assert_allclose(model.score_samples(stored["X"]), stored["confidence"], atol=1e-3)


@pytest.mark.parametrize(
    "answers",
    sorted(Path(__file__).parent.glob("format-*/*-answers.npz")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_stored_model_gives_new_rows_the_same_labels_and_confidence(answers):
    model = load_model(answers.with_name(answers.name.replace("-answers", "")))
    stored = np.load(answers)
    np.testing.assert_array_equal(model.predict(stored["X"]), stored["labels"])
    np.testing.assert_array_equal(model.labels_at(5), stored["level"])
    if not repaired_first(model, answers):  # such a model took its repairs for evidence
        confidence = model.score_samples(stored["X"])
        np.testing.assert_allclose(confidence, stored["confidence"], atol=1e-3)


@pytest.mark.parametrize(
    "answers",
    [path for folder in (FOURTH, FIFTH) for path in sorted(folder.glob("*-answers.npz"))],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_stored_model_keeps_its_subspaces(answers):
    model = load_model(answers.with_name(answers.name.replace("-answers", "")))
    stored = np.load(answers)
    calls = {"memberships": model.predict_proba, "distances": model.transform}
    if repaired_first(model, answers):  # it measured the repaired rows, and not those given
        calls = {}
    if "reconstruction" in stored:
        calls["reconstruction"] = model.reconstruct
    for name, call in calls.items():
        np.testing.assert_allclose(call(stored["X"]), stored[name], rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("folder", [SECOND, THIRD, FOURTH, FIFTH])
def test_a_stored_model_of_a_table_reads_its_categories_as_it_did(folder):
    model, table = load_model(folder / "table.npz"), pd.read_csv(folder / "table-answers.csv")
    table["grade"] = pd.Categorical(table["grade"], ordered=True)
    np.testing.assert_array_equal(model.predict(table), table["label"])
    np.testing.assert_allclose(model.score_samples(table), table["confidence"], atol=1e-3)


@each_format
def test_a_logged_mlflow_model_still_loads(folder, client):
    import mlflow.pyfunc

    model = mlflow.pyfunc.load_model(str(folder / "mlflow-model"))
    logged = np.loadtxt(folder / "mlflow-model-labels.csv", delimiter=",", skiprows=1)[:, 0]
    np.testing.assert_array_equal(model.predict(np.load(folder / "points.npy")), logged)


@pytest.mark.parametrize("folder", [FIRST, THIRD])
def test_a_stored_journal_opens_whole(folder):
    lines = (folder / "k-quick.jsonl").read_text().split("\n")[1:]
    entries = [json.loads(line) for line in lines]
    assert len(entries) == 8
    expected = {entry["trial"]: (entry["metrics"], []) for entry in entries}
    assert read_journal(folder / "k-quick.jsonl") == expected


def test_a_stored_journal_keeps_its_warnings():
    path = FOURTH / "row_order-quick.jsonl"
    entries = [json.loads(line) for line in path.read_text().split("\n")[1:]]
    assert [len(entry["warnings"]) for entry in entries] == [1, 0, 1, 1]
    expected = {entry["trial"]: (entry["metrics"], entry["warnings"]) for entry in entries}
    assert read_journal(path) == expected


@pytest.mark.parametrize("folder", [THIRD, FOURTH, FIFTH])
def test_a_stored_model_keeps_its_known_classes(folder):
    assert load_model(folder / "known.npz").cluster_classes_ == ["ash", "elm", "oak"]
