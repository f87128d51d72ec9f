"""Whole commands, from the shell's point of view."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator

IMPORTS = "Importing MLflow and scikit-learn"
FIRST_RUN = "The first run, which compiles the kernels and makes the store"
_RUN = ("-m", "kronfw", "method=krtrr", "k=3")
_COMMANDS = {
    IMPORTS: ("-c", "import mlflow, sklearn.cluster"),
    FIRST_RUN: _RUN,
    "A later run": _RUN,
    "A later run, with `plots=false`": (*_RUN, "plots=false"),
    "`--help`": ("-m", "kronfw", "--help"),
}


def startup(options: Namespace) -> Iterator[str]:
    """Compile time, and the README's run against importing its libraries."""
    times = startup_times(options.rounds)
    yield "| Command | Seconds | Ratio |\n|---|--:|--:|"
    for name, seconds in times.items():
        yield f"| {name} | {seconds:.2f} | {seconds / times[IMPORTS]:.2f} |"


def startup_times(rounds: int) -> dict[str, float]:
    found = [_in_a_new_folder() for _ in range(rounds)]
    return {name: statistics.median(times[name] for times in found) for name in _COMMANDS}


def _in_a_new_folder() -> dict[str, float]:
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "MLFLOW_DISABLE_TELEMETRY": "true"}
        environment.pop("MLFLOW_TRACKING_URI", None)
        for name, arguments in _COMMANDS.items():
            start, command = time.perf_counter(), [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            times[name] = time.perf_counter() - start
    return times
