"""Names and columns, from the user's file through the model to its output and its server."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kronfw
from kronfw.metrics import clustering_accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")

# Each list is of names that a parser would rewrite, and could merge.
CLASSES = [
    ["1.1", "1.10", "1.100", "007", "7", "1e3", "1000"],
    ["TRUE", "false", "None", "2024-01", "0x1F", "inf"],
    ["a, b", 'say "b"', "é;ж", "語", "[1, 2]", "total", "class"],
]
IDS = ["{:04}", "{}.10", "1e{}", "1234567890123456789{}", 'ж, "{}"']


def as_text(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("seed", range(5))
def test_classes_and_ids_pass_through_two_rounds_saving_and_serving(
    seed, planes, command, answer, logged_model
):
    rng, (X, y) = np.random.default_rng(seed), planes
    classes = rng.choice(CLASSES[seed % len(CLASSES)], 3, replace=False)[y].tolist()
    ids = [IDS[seed].format(number) for number in rng.permutation(len(y))]
    table = pd.DataFrame(X).add_prefix("x").assign(id=ids)
    table.to_csv("points.csv", index=False)

    keys = "input=points.csv", "n_clusters=3", "to_label=r.csv", "n_to_label=6", "output=out.csv"
    for _ in range(2):
        assert command(*keys).status == 0
        sheet = as_text("r.csv")
        is_open = sheet["class"] == ""
        sheet.loc[is_open, "class"] = [classes[ids.index(name)] for name in sheet["id"][is_open]]
        sheet.to_csv("r.csv", index=False)
    done = command(*keys, "save_model=model.npz", "log_model=true")
    assert done.runs[0].data.metrics["known_labels"] == 12
    assert command("input=points.csv", "load_model=model.npz", "output=new.csv").status == 0

    for path in ("out.csv", "new.csv"):
        assert as_text(path)[["id", "class"]].to_dict("list") == {"id": ids, "class": classes}
    served = answer(logged_model(done.runs[0].info.run_id), Path("points.csv").read_text("utf-8"))
    assert [row["class"] for row in served] == classes


@pytest.mark.parametrize(
    "codes",
    [[10001, 94110, 60601], ["02134", "10001", "00501"], ["1.1", "1.10", "NA"]],
    ids=["numbers", "padded", "alike"],
)
def test_a_table_predicts_the_same_in_every_form(codes, command, client, answer, logged_model):
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    rng, y = np.random.default_rng(0), np.arange(90) % 3
    table = pd.DataFrame(rng.normal(size=(90, 2)) + np.c_[y, -y], columns=["a", "b"])
    table = table.assign(code=pd.Categorical(np.array(codes)[y]), flag=y == 1)
    model = kronfw.KrTRR(3, random_state=0).fit(table)
    assert clustering_accuracy(y, model.labels_) > 0.9
    kronfw.save_model(model, "model.npz")
    served = logged_model(kronfw.log_run(model, table, uri=client.tracking_uri, log_model=True))

    table.loc[0, "code"] = np.nan
    labels, confidence = model.predict(table).tolist(), model.score_samples(table)
    table["code"] = table["code"].astype(float if isinstance(codes[0], int) else object)
    for _ in range(2):
        new = table[rng.permutation(table.columns)].assign(extra=y)
        frames = new, polars.from_pandas(new), arrow.table(new), arrow.record_batch(new)
        for frame in (*frames, frames[1].lazy()):
            np.testing.assert_allclose(model.score_samples(frame), confidence, atol=1e-5)
            assert model.predict(frame).tolist() == labels
        new.to_csv("new.csv")
        new.to_parquet("new.parquet")
        for file in ("new.csv", "new.parquet"):
            done = command(f"input={file}", "load_model=model.npz", "output=out.csv")
            assert (done.status, "categor" in done.err.lower()) == (0, False), done.err
            assert pd.read_csv("out.csv")["cluster"].tolist() == labels
            assert ("id" in pd.read_csv("out.csv")) == (file == "new.csv")
        assert answer(served, new.to_csv(index=False)) == labels
        body = f'{{"dataframe_split": {new.to_json(orient="split")}}}'
        assert answer(served, body, "application/json") == labels
