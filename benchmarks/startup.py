"""Whole commands, from the shell's point of view."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator

_RUN = ("-m", "kronfw", "method=krtrr", "k=3")


def startup(options: Namespace) -> Iterator[str]:
    """Compile time, and the README's run against importing its libraries."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "MLFLOW_DISABLE_TELEMETRY": "true"}
        environment.pop("MLFLOW_TRACKING_URI", None)

        def once(*arguments: str) -> float:
            start, command = time.perf_counter(), [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

        def usual(*arguments: str) -> float:
            return statistics.median(once(*arguments) for _ in range(5))

        times = {
            "Importing mlflow and sklearn.cluster": usual("-c", "import mlflow, sklearn.cluster"),
            "The first run, which compiles the kernels and makes the store": once(*_RUN),
            "A later run": usual(*_RUN),
            "A later run, with `plots=false`": usual(*_RUN, "plots=false"),
            "`--help`": usual("-m", "kronfw", "--help"),
        }
    yield "| Command | Seconds | Ratio |\n|---|--:|--:|"
    for name, seconds in times.items():
        yield f"| {name} | {seconds:.2f} | {seconds / next(iter(times.values())):.2f} |"
