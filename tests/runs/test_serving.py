"""What MLflow's scoring server makes of a request to a logged model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kronfw


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@pytest.mark.parametrize("kind", ["table", "texts"])
def test_csv_and_json_get_the_same_labels(kind, texts, client, tmp_path, answer, logged_model):
    from kronfw._runs.store import Store

    rng, y = np.random.default_rng(0), texts[1]
    X = pd.DataFrame({"body": texts[0]})
    if kind == "table":
        X = pd.DataFrame(rng.normal(size=(60, 3)) + 8 * np.eye(3)[y], columns=list("abc"))
        X = X.assign(count=10 * y + rng.integers(3, size=60), colour=np.array(list("rgb"))[y])
        X.loc[0, "b"] = np.nan
    model = kronfw.KrTRR(3, features="tfidf" if kind == "texts" else None, random_state=0).fit(X)
    kronfw.save_model(model, tmp_path / "model.npz")
    store = Store()
    store.open(client.tracking_uri, "serving", None, None)
    store.log_model(run := store.start("run", {}, None), str(tmp_path / "model.npz"), list(X))
    folder = logged_model(run)

    rows, labels = X[X.columns[::-1]], model.predict(X).tolist()
    assert answer(folder, rows.to_csv(index=False)) == labels
    body = f'{{"dataframe_split": {rows.to_json(orient="split")}}}'
    assert answer(folder, body, "application/json") == labels


def test_a_column_of_vectors_is_served_as_it_was_stored(planes, command, answer, logged_model):
    table = pd.DataFrame({"v": planes[0].tolist()})
    table.to_parquet("vectors.parquet")
    done = command("input=vectors.parquet", "n_clusters=3", "output=out.csv", "log_model=true")
    assert done.status == 0, done.err
    folder = logged_model(done.runs[0].info.run_id)

    labels = pd.read_csv("out.csv")["cluster"].tolist()
    assert answer(folder, table.to_csv(index=False)) == labels
    body = f'{{"dataframe_split": {table.to_json(orient="split")}}}'
    assert answer(folder, body, "application/json") == labels


def test_a_model_that_an_earlier_release_logged_takes_csv(answer):
    folder = Path(__file__).parents[1] / "stored" / "format-2"
    labels = pd.read_csv(folder / "mlflow-model-labels.csv").iloc[:, 0].tolist()
    body = pd.DataFrame(np.load(folder / "points.npy")).to_csv(index=False)
    assert answer(folder / "mlflow-model", body) == labels
