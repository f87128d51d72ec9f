import os
import re
import runpy
import shlex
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

    shutil.copytree(EXAMPLE.parent, tmp_path / "examples")
    tutorial = (EXAMPLE.parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")
    offline = "install --no-index --no-deps --no-build-isolation --target site"
    for language, code in re.findall(r"```(bash|python)\n(.*?)```", tutorial, re.DOTALL):
        if language == "python":
            python("-c", code)
            continue
        for line in code.replace("install", offline).replace("\\\n", "").splitlines():
            python("-m", *shlex.split(line))
    python("-m", "pytest", "examples")

    assert (tmp_path / "spectra.csv").read_text().startswith('names,cluster,confidence\n"sample 1"')
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 301
    table = (tmp_path / "huber.tex").read_text(encoding="utf-8")
    assert "method & Digits & Dependent & Noisy &" in table
    assert re.findall(r"^(\w+) & \S*\d", table, re.MULTILINE) == ["huber", "ssc", "lrr", "trr"]
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store:
        recorded = list(
            store.execute("SELECT key, value FROM params UNION SELECT key, value FROM tags")
        )
    assert ("regularizer.delta", "0.25") in recorded
    assert ("plugin.regularizer", "kronfw-huber 1.0.0") in recorded
    for kind in ("features", "method", "reader"):
        assert (f"plugin.{kind}", "kronfw-spectra 1.0.0") in recorded
    assert {("features.power", "0.4"), ("features.power", "0.25")} <= set(recorded)
