import os
import re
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


def test_the_tutorial_runs_as_written(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    environment.pop("MLFLOW_TRACKING_URI", None)

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    shutil.copytree(EXAMPLE, tmp_path / "examples" / EXAMPLE.name)
    tutorial = (EXAMPLE.parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")
    commands, snippet = re.findall(r"```(?:bash|python)\n(.*?)```", tutorial, re.DOTALL)
    offline = "install --no-index --no-deps --no-build-isolation --target site"
    for line in commands.replace("install", offline).splitlines():
        python("-m", *line.split())
    python("-c", snippet)

    assert len((tmp_path / "out.csv").read_text().splitlines()) == 301
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        recorded = list(
            store.execute("SELECT key, value FROM params UNION SELECT key, value FROM tags")
        )
    assert ("regularizer.delta", "0.25") in recorded
    assert "kronfw-huber" in str(recorded)
    assert "1.0.0" in str(recorded)
