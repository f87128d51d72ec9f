"""Runs commands that the manual shows, for the output that it shows beside them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits

from benchmarks.manual import ROOT
from benchmarks.report import markdown
from kronfw._cli.sweep.journal import read_journal


def quick_start(options: Namespace) -> Iterator[str]:
    """The summary of the first command, up to its run's address."""
    with tempfile.TemporaryDirectory() as folder:
        summary = _run(_command("index", "method=krtrr k=3"), Path(folder))
    yield "```text\n" + summary.partition("\nRun ")[0] + "\n```"


def huber(options: Namespace) -> Iterator[str]:
    """The example plugin against SSC, LRR and TRR."""
    with tempfile.TemporaryDirectory() as name:
        folder, (X, y) = Path(name), load_digits(return_X_y=True)
        np.savez(folder / "digits.npz", X=X, y=y)
        source = shutil.copytree(ROOT / "examples" / "kronfw-huber", folder / "source")
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", folder]
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, source], check=True)
        _run(_command("plugins", "-m method=huber").replace("huber.tex", "huber.md"), folder)
        yield (folder / "huber.md").read_text(encoding="utf-8")


def regularizers(options: Namespace) -> Iterator[str]:
    """The measures of C on the ORL faces."""
    command = _command("plugins", "-m regularizer=none")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(options.data / "orl.npz", folder)
        _run(command, folder)
        journal = read_journal(folder / "results" / "sweeps.jsonl")
    trials = [trial.metrics for trial in journal.values()]
    names = command.split()[1].removeprefix("regularizer=").split(",")
    measures = np.array([[t["nonzero_share"], t["crossing_share"], t["accuracy"]] for t in trials])
    means = measures.reshape(len(names), -1, 3).mean(axis=1)
    return markdown(
        {
            "Regularizer": f"`{name}`",
            "`nonzero_share`": f"{nonzero:.3f}",
            "`crossing_share`": f"{crossing:.2f}",
            "Accuracy, %": f"{100 * accuracy:.1f}",
        }
        for name, (nonzero, crossing, accuracy) in zip(names, means, strict=True)
    )


def _command(page: str, start: str) -> str:
    """Return the arguments of the page's first command that has these first ones."""
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8").replace("\\\n", "")
    return re.findall(rf"kronfw ({re.escape(start)}.*)", text)[0]


def _run(arguments: str, folder: Path) -> str:
    environment = {k: v for k, v in os.environ.items() if k != "MLFLOW_TRACKING_URI"}
    command = [sys.executable, "-m", "kronfw", *shlex.split(arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE)
    return done.stdout.decode()
