import os
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from kronfw import SubspaceClustering
from kronfw.testing import check_regularizer

EXAMPLE = Path(__file__).parents[1] / "examples" / "kronfw-huber"
Huber = runpy.run_path(str(EXAMPLE / "kronfw_huber.py"))["Huber"]


def test_the_example_keeps_the_contract():
    check_regularizer(Huber(delta=0.5))


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@pytest.mark.parametrize("solver", ["blockwise", "exact", "alternating"])
def test_value_and_prox_are_enough_for_each_solver(planes, solver):
    X, y = planes
    model = SubspaceClustering(3, regularizer=Huber(), solver=solver, refine=False, random_state=0)
    labels = model.fit_predict(X[y.argsort()] if solver == "alternating" else X)
    assert len(set(zip(sorted(y) if solver == "alternating" else y, labels, strict=True))) == 3


def test_once_installed_it_runs_from_the_command_line(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    environment.pop("MLFLOW_TRACKING_URI", None)

    def run(command):
        arguments = [sys.executable, "-m", *command.split()]
        done = subprocess.run(
            arguments, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    shutil.copytree(EXAMPLE, tmp_path / "copy")
    run("pip install --no-index --no-deps --no-build-isolation --target site ./copy")
    run("kronfw regularizer=huber regularizer.delta=0.125 data.n_samples=300 output=out.csv")

    assert len((tmp_path / "out.csv").read_text().splitlines()) == 301
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        recorded = dict(
            store.execute("SELECT key, value FROM params UNION SELECT key, value FROM tags")
        )
    assert recorded["regularizer.delta"] == "0.125"
    assert "kronfw-huber" in str(recorded)
    assert "1.0.0" in str(recorded)
