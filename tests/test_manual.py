"""The commands and snippets of the README and the manual, run in their order on the page.

Fenced blocks are run. Indented ones need something that a reader must supply.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks_of(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"^```(bash|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/index.md", "docs/runs.md", "docs/scale.md"])
def test_a_page_runs(page, command):
    assert blocks_of(page)
    for language, code in blocks_of(page):
        if language == "python":
            subprocess.run([sys.executable, "-c", code], check=True)
            continue
        # What comes before kronfw's arguments installs it, which .ci/run has done.
        for arguments in re.findall(r"(?:^|-m )kronfw (.*)", code, re.MULTILINE):
            done = command(*shlex.split(arguments))
            assert done.status == 0, done.err
            assert {run.info.status for run in done.runs} == {"FINISHED"}
