"""reconstruction=FILE."""

from pathlib import Path

import numpy as np
import pandas as pd


def test_a_table_comes_back_filled_under_its_own_ids_and_names(command, subspaces):
    X, _ = subspaces([60] * 3, noise=0.001)
    names, ids = ["=sum", *"bcdefghij"], [f"{i:04}" for i in range(180)]
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.2, np.nan, X)
    pd.DataFrame(holed, pd.Index(ids, name="id"), names).to_csv("in.csv")
    done = command("input=in.csv", "n_clusters=3", "reconstruction=out.csv", "save_model=m.npz")
    assert "out.csv" in done.out
    assert "reconstruction" not in done.artifact("config.yaml").read_text()
    found = pd.read_csv("out.csv", dtype={"id": str})
    assert (list(found), list(found["id"])) == (["id", "'=sum", *names[1:]], ids)
    assert np.quantile(abs(found.iloc[:, 1:] - X), 0.99) < 0.01

    assert command("input=in.csv", "load_model=m.npz", "reconstruction=out.npy").status == 0
    np.testing.assert_allclose(np.load("out.npy"), found.iloc[:, 1:], atol=0.01)


def test_what_cannot_be_written_is_refused_before_anything_is(command, planes_file):
    assert "ends in .csv or .npy" in command(planes_file, "reconstruction=a.xlsx").err
    np.save("in.npy", np.eye(9))
    assert "replace the input" in command("input=in.npy", "reconstruction=in.npy").err
    old = Path(__file__).parents[1] / "stored" / "format-3"
    files = f"input={old / 'points.npy'}", f"load_model={old / 'model.npz'}"
    assert "need a new fit" in command(*files, "output=a.csv", "reconstruction=a.npy").err
    assert not Path("a.csv").exists()
