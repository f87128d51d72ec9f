import os
import subprocess
import sys

import pytest

from kronfw._framework.settings import thread_count

PROGRAM = """
import multiprocessing
from kronfw._cli.precompile import compile_ahead
compile_ahead()
children = multiprocessing.active_children()
for child in children:
    child.join()
print([child.exitcode for child in children])
"""


@pytest.mark.skipif(sys.platform != "linux" or thread_count(None) < 2, reason="needs a second core")
def test_a_silent_process_fills_an_empty_cache_once(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.strip(), done.stderr

    assert run() == ("[0]", "")
    cached = {file.name.partition(".")[0] for file in tmp_path.rglob("*.nbi")}
    assert {"cut", "multilevel", "layout"} <= cached
    assert "neighbour_lists" not in cached
    assert run() == ("[]", "")
