"""On the first run after an install, a second core compiles the later stages' kernels."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from multiprocessing import current_process, get_context
from pathlib import Path

from kronfw._data import NAMED_SETS
from kronfw._fit.graph import _sum_inner_weights
from kronfw._framework.settings import thread_count
from kronfw._model.estimator import SubspaceClustering
from kronfw._report.findings import Findings

_ROWS = 400  # enough for a draft and a coarse graph


def compile_ahead() -> None:
    """Fork a process that fills numba's cache, where the real fit then finds the kernels.

    A new interpreter would spend the gain on its imports. A fork is safe only with no other thread.
    """
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    if can_fork and not current_process().daemon and _cache_is_empty() and thread_count(None) > 1:
        process = get_context("fork").Process(target=_fit_a_small_set)
        process.start()
        atexit.register(process.kill)


def _cache_is_empty() -> bool:
    """Every fit uses this kernel. Without a cache there is nothing to fill."""
    statistics = getattr(_sum_inner_weights, "stats", None)  # none if numba is switched off
    folder = getattr(statistics, "cache_path", None)
    return folder is not None and not any(Path(folder).glob(f"*{_sum_inner_weights.__name__}*"))


def _fit_a_small_set() -> None:
    """The exact solver has no kernels, which leaves the chosen solver's to the real fit."""
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    data = NAMED_SETS["synthetic"](0, n_samples=_ROWS)
    model = SubspaceClustering(5, solver="exact", random_state=0, n_jobs=1).fit(data.X)
    model.labels_at(2 * model.n_clusters_)
    _ = Findings(data, model, model.labels_, model.confidence_).map
