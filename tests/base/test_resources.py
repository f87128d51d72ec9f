"""A full disk, a container's memory, and the threads of Dask's own scheduler."""

import errno
import os
import platform
import subprocess
import sys
import threading

import dask.array as da
import numpy as np
import pytest

import kronfw
from kronfw._data import read_file


def test_a_kernel_runs_when_its_cache_cannot_be_written(monkeypatch):
    def full(*_):
        tried.append(True)
        raise OSError(errno.ENOSPC, "No space left on device")

    def double(x):
        return 2 * x

    tried = []
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert (kronfw.kernel(double)(21), tried) == (42, [True])


def test_a_file_past_the_containers_limit_names_it(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.zeros((500, 500)))
    (tmp_path / "memory.max").write_text("1000000\n")
    monkeypatch.setattr("kronfw._base.limits._CONTAINER_LIMITS", [tmp_path / "memory.max"])
    with pytest.raises(kronfw.InputError, match=r"too large.*this container has"):
        read_file(tmp_path / "a.npy")


def test_running_out_of_memory_is_not_taken_for_damage(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.eye(3))
    monkeypatch.setattr("numpy.lib.format.read_array", lambda *_, **__: np.empty(2**50))
    with pytest.raises(kronfw.InputError, match="too large for the memory"):
        read_file(tmp_path / "a.npy")


def test_n_jobs_holds_for_dasks_own_scheduler(planes):
    threads, gate = set(), threading.Event()

    def noted(rows):
        threads.add(threading.current_thread())
        gate.wait(0.01)  # long enough for another thread to take the next chunk
        return rows

    X = da.from_array(planes[0], (15, 10)).map_blocks(noted, meta=np.empty((0, 0)))
    kronfw.KrTRR(3, n_jobs=1, random_state=0).fit(X)
    assert len(threads - {threading.main_thread()}) == 1


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these options")
def test_a_process_that_returns_freed_memory_reuses_it_within_a_task():
    script = """
import resource, numpy as np
from kronfw._base.allocator import reusing_memory

def page_faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        np.ones(100_000)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

with reusing_memory():
    within = page_faults()
assert 5 * within < page_faults()
"""
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
