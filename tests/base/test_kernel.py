import errno
import gc
import linecache
import os
import runpy
import subprocess
import sys

import numba
import pytest

import kronfw
from kronfw._base import kernel as module


def double(x):
    return 2 * x


def broken(x):
    return x.no_such_attribute


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(module._COMPILATIONS, "announced", False)


@pytest.mark.usefixtures("fresh")
def test_only_a_real_compilation_is_announced_and_only_once(caplog):
    assert numba.njit(double)(1) == 2
    assert not caplog.messages  # not ours
    compiled = kronfw.kernel(double)
    assert (compiled(1), compiled(1.5)) == (2, 3)
    assert [message[:19] for message in caplog.messages] == ["kronfw is compiling"]
    module._COMPILATIONS.announced = False
    assert kronfw.kernel(double)(1) == 2
    assert len(caplog.messages) == 1  # it came from the cache


@pytest.mark.usefixtures("fresh")
def test_the_garbage_collector_is_back_on_after_a_failure():
    with pytest.raises(numba.TypingError):
        kronfw.kernel(broken)(1)
    assert gc.isenabled()


def test_a_fit_runs_with_numba_switched_off():
    script = """
import numpy as np, kronfw
X = np.kron(np.eye(2), np.random.default_rng(0).normal(size=(20, 2)))
print(sorted(kronfw.KrTRR(2, random_state=0).fit(X).cluster_sizes_.tolist()))
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.strip() == b"[20, 20]", done.stderr.decode()


CALLER = """
import kronfw
from inner import gain

@kronfw.kernel
def outer(x):
    return gain(x)

print(outer(1))
"""


def test_a_kernel_is_compiled_anew_when_one_that_it_inlines_is_edited(tmp_path):
    (tmp_path / "outer.py").write_text(CALLER)
    for factor in (2, 30):
        source = f"import kronfw\n@kronfw.kernel\ndef gain(x):\n    return {factor} * x\n"
        (tmp_path / "inner.py").write_text(source)
        done = subprocess.run([sys.executable, "outer.py"], cwd=tmp_path, capture_output=True)
        assert int(done.stdout) == factor


@pytest.mark.usefixtures("fresh")
def test_old_code_is_not_loaded_after_an_edit_that_found_the_disk_full(tmp_path, monkeypatch):
    def edited(factor):
        source = f"import kronfw\n@kronfw.kernel\ndef gain(x):\n    return {factor} * x\n"
        (tmp_path / "inner.py").write_text(source)
        linecache.clearcache()
        return runpy.run_path(str(tmp_path / "inner.py"))["gain"]

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert edited(2)(1) == 2
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full)
        assert edited(30)(1) == 30
    assert runpy.run_path(str(tmp_path / "inner.py"))["gain"](1) == 30
