"""Whole commands, from the shell's point of view."""

import os
import statistics
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.reading import mixed_table
from benchmarks.report import markdown
from benchmarks.timing import once

_IMPORTS = "Importing MLflow and scikit-learn"
_LOOP = "A loop of 12 fits, with those two"
_FIRST_RUN = "The first run, which compiles the kernels and makes the store"
_RUN = "-m kronfw method=krtrr k=3"
_SWEEP = "-m kronfw -m method=krtrr,krssc,krlrr seed=0,1,2,3 data.n_samples=1000"
_ON_FILE = "-m kronfw input=table.csv output=labels.csv"
# The arguments, and the command that each is compared with.
_COMMANDS = {
    _IMPORTS: (["-c", "import mlflow, sklearn.cluster"], _IMPORTS),
    _FIRST_RUN: (_RUN.split(), _IMPORTS),
    "A later run": (_RUN.split(), _IMPORTS),
    "The same with `plots=false`": ([*_RUN.split(), "plots=false"], _IMPORTS),
    "`--help`": (["-m", "kronfw", "--help"], _IMPORTS),
    "`plugins`": (["-m", "kronfw", "plugins"], _IMPORTS),
    "A table of 20,000 rows, with `save_model`": (
        [*_ON_FILE.split(), "save_model=model.npz"],
        _IMPORTS,
    ),
    "The same with `load_model`": ([*_ON_FILE.split(), "load_model=model.npz"], _IMPORTS),
    _LOOP: ([str(Path(__file__).with_name("plain_sweep.py"))], _LOOP),
    "A sweep of 12 jobs": (_SWEEP.split(), _LOOP),
    "The sweep with `plots=false`": ([*_SWEEP.split(), "plots=false"], _LOOP),
}


def startup(options: Namespace) -> Iterator[str]:
    """Whole commands, against importing their libraries or a plain loop over them."""
    with tempfile.TemporaryDirectory() as cache:
        # Only the first round compiles, so that it alone has a first run.
        rounds = [_in_a_new_folder(cache) for _ in range(options.rounds)]
    times = {name: statistics.median(each[name] for each in rounds) for name in _COMMANDS}
    times[_FIRST_RUN] = rounds[0][_FIRST_RUN]
    return markdown(
        {
            "Command": name,
            "Seconds": f"{times[name]:.2f}",
            "Ratio": f"{times[name] / times[baseline]:.2f}",
        }
        for name, (_, baseline) in _COMMANDS.items()
    )


def _in_a_new_folder(cache: str) -> dict[str, float]:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "MLFLOW_DISABLE_TELEMETRY": "true"}
    environment.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as folder:
        table = mixed_table(20_000, np.random.default_rng())
        table.to_csv(Path(folder, "table.csv"), index=False)
        run = partial(subprocess.run, cwd=folder, env=environment, check=True, capture_output=True)
        return {
            name: once(partial(run, [sys.executable, "-P", *arguments]))
            for name, (arguments, _) in _COMMANDS.items()
        }
