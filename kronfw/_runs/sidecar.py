"""Keeps the `Store` and the `Painter` in a second process.

MLflow then loads while this process loads scikit-learn, and Matplotlib while it fits. Neither adds
to the fit's memory, and a process is left to mark the run KILLED if this one dies without warning.
"""

from __future__ import annotations

import atexit
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

from kronfw._runs.painter import Painter
from kronfw._runs.startup import lasting_imports

Reply = tuple[Any, str | None]
"""A result, and the cause of a failure."""


@cache
def connect() -> Callable[..., Reply]:
    """Return at once a function that calls a method of the `Store` or `Painter`, by name."""
    if "mlflow" in sys.modules:
        from kronfw._runs.store import Store

        return partial(_call, Store(), Painter())
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # out of the reach of Ctrl-C
    )
    atexit.register(process.kill)  # by then every run has ended, but it may still be loading
    return partial(_ask, process)


def _call(store: Any, painter: Painter, method: str, *arguments: Any) -> Reply:
    target = painter if hasattr(painter, method) else store
    try:
        return getattr(target, method)(*arguments), None
    except Exception as error:  # each backend has errors of its own
        first_line = str(error).strip().partition("\n")[0]
        return None, first_line or repr(error)


def _ask(process: Any, *request: Any) -> Reply:
    try:
        process.stdin.write(pickle.dumps(request))
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError):
        return None, "MLflow's process has stopped"
    except (KeyboardInterrupt, SystemExit):
        # Let it finish what it is writing. It then marks the open runs KILLED.
        process.stdin.close()
        process.wait()
        raise
    except ValueError:  # the pipe was closed above
        return None, "interrupted"


def _serve() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # schedulers signal every process of a job
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what MLflow prints must not mix with the replies
    with lasting_imports():
        from kronfw._runs.store import Store

    store = Store()
    call = partial(_call, store, Painter())
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            request = pickle.load(sys.stdin.buffer)
            replies.write(pickle.dumps(call(*request)))
            replies.flush()
    for run_id in reversed(store.unfinished.copy()):
        call("end", run_id, "KILLED", "The process ended before the run did.")
    os._exit(0)  # nothing is left to save, and unloading MLflow is slow


if __name__ == "__main__":
    _serve()
