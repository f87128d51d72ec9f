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
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits

from benchmarks.manual import ROOT


def quick_start(options: Namespace) -> Iterator[str]:
    """The summary of the first command, up to its run's address."""
    with tempfile.TemporaryDirectory() as folder:
        summary = _run(_command("index", "method=krtrr k=3"), Path(folder))
    yield "```text\n" + summary.partition("\nRun ")[0] + "\n```"


def huber(options: Namespace) -> Iterator[str]:
    """The example plugin against SSC, LRR and TRR."""
    with _folder_with_huber() as folder:
        X, y = load_digits(return_X_y=True)
        np.savez(folder / "digits.npz", X=X, y=y)
        _run(_command("plugins", "-m method=huber").replace("huber.tex", "huber.md"), folder)
        yield (folder / "huber.md").read_text(encoding="utf-8")


def regularizers(options: Namespace) -> Iterator[str]:
    """The example plugin beside the controls."""
    with _folder_with_huber() as folder:
        _run(_command("plugins", "experiment=regularizer"), folder)
        page = (folder / "results" / "regularizer.md").read_text(encoding="utf-8")
    yield "\n\n".join(text for text in page.split("\n\n")[2:] if not text.startswith("!["))


@contextmanager
def _folder_with_huber() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as name:
        source = shutil.copytree(ROOT / "examples" / "kronfw-huber", Path(name, "source"))
        offline = ["--no-index", "--no-deps", "--no-build-isolation", "--target", name]
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, source], check=True)
        yield Path(name)


def _command(page: str, start: str) -> str:
    """Return the arguments of the page's first command that has these first ones."""
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8").replace("\\\n", "")
    return re.findall(rf"kronfw ({re.escape(start)}.*)", text)[0]


def _run(arguments: str, folder: Path) -> str:
    environment = {k: v for k, v in os.environ.items() if k != "MLFLOW_TRACKING_URI"}
    command = [sys.executable, "-m", "kronfw", *shlex.split(arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE)
    return done.stdout.decode()
