"""From the files that people have to clusters, and back into their tables."""

import json
from pathlib import Path

import arff
import numpy as np
import pandas as pd
import pytest

import kronfw


@pytest.mark.parametrize(
    ("keys", "floor"),
    [
        ("input={}/penguins.csv", 0.95),
        ("input={}/dermatology.arff", 0.934),
        (
            "input={0}/sc_dropseq.count.csv.gz labels={0}/sc_dropseq.metadata.csv.gz "
            "read.labels=cell_line_demuxlet",
            0.952,
        ),
    ],
)
def test_a_public_file_scores_near_the_best_peer(command, benchmark_data, keys, floor):
    done = command(*(key.format(benchmark_data / "files") for key in keys.split()))
    assert done.runs[0].data.metrics["accuracy"] >= floor


@pytest.fixture
def table(planes):
    frame = pd.DataFrame(planes[0].round(4)).add_prefix("f").map("{:.4f}".format)
    frame.iloc[3, 2] = ""
    return frame.assign(zip=[f"0{i}x" for i in range(90)], label=["=A", "B", "C"] * 30)


@pytest.mark.parametrize("name", ["out.csv", "out.TSV", "out.parquet"])
def test_the_users_table_comes_back_cell_for_cell(command, table, tmp_path, name):
    (tmp_path / "in.csv").write_text("A title\n\n" + table.assign(cluster="x").to_csv(index=False))
    done = command("input=in.csv", f"output_table={name}", "output=labels.csv")
    assert "1 missing value," in done.err
    if name.endswith("parquet"):
        back = pd.read_parquet(name).fillna("")
    else:
        back = pd.read_csv(name, sep=None, engine="python", dtype=str, keep_default_na=False)
        table = table.replace("=A", "'=A")
    assert back[table.columns].to_numpy().tolist() == table.to_numpy().tolist()
    assert list(back["kronfw_cluster"].astype(int)) == list(pd.read_csv("labels.csv")["cluster"])


def test_only_a_table_can_be_written_back(command, planes_file):
    assert "needs one table" in command(planes_file, "output_table=a.csv").err


def test_a_saved_model_finds_its_columns_by_name(command, table):
    table.to_csv("in.csv", index=False)
    table[table.columns[::-1]].to_csv("reversed.csv", index=False)
    table.drop(columns="f4").to_csv("short.csv", index=False)
    command("input=in.csv", "save_model=m.npz", "output=a.csv")
    command("input=reversed.csv", "load_model=m.npz", "output=b.csv")
    assert np.array_equal(pd.read_csv("a.csv")["cluster"], pd.read_csv("b.csv")["cluster"])
    assert "lacks: f4" in command("input=short.csv", "load_model=m.npz").err


def test_clusters_of_texts_are_named(command, texts):
    pd.DataFrame({"body": texts[0], "hours": 1.5}).to_csv("in.csv", index=False)
    done = command(
        "input=in.csv", "read.text=body", "features=tfidf", "n_clusters=3", "output=a.csv"
    )
    name = pd.read_csv("a.csv")["cluster_name"][0]
    assert name.split(", ")[0] in "rain wind snow cloud frost"
    assert name in done.out


@pytest.mark.parametrize("name", ["in.jsonl", "in.parquet", "in.arff"])
def test_long_ids_reach_both_outputs_as_written(command, planes, name):
    ids = [None, *range(2**60 + 1, 2**60 + 90)]
    table = pd.DataFrame(planes[0]).add_prefix("f").assign(id=pd.array(ids, "Int64"))
    rows = [[*x, id_] for x, id_ in zip(planes[0].tolist(), ids, strict=True)]
    table.to_parquet("in.parquet")
    lines = (json.dumps(dict(zip(table.columns, row, strict=True))) for row in rows)
    Path("in.jsonl").write_text("\n".join(lines))
    attributes = [(column, "NUMERIC") for column in table]
    Path("in.arff").write_text(
        arff.dumps({"relation": "r", "attributes": attributes, "data": rows})
    )
    command(f"input={name}", "n_clusters=3", "output=a.csv", "output_table=b.csv")
    for output in ("a.csv", "b.csv"):
        written = pd.read_csv(output, dtype=str, keep_default_na=False)["id"]
        assert list(written) == ["", *map(str, ids[1:])]


def test_a_model_of_a_column_of_vectors_takes_its_own_table(command, planes):
    table = pd.DataFrame({"id": [f"r{i}" for i in range(90)], "v": list(planes[0])})
    table.to_parquet("in.parquet")
    command("input=in.parquet", "n_clusters=3", "save_model=m.npz", "output=a.csv")
    assert list(kronfw.load_model("m.npz").predict(table)) == list(pd.read_csv("a.csv")["cluster"])
