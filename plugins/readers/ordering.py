"""The order in which a folder's files are read."""

import re
from pathlib import Path


def natural(path: Path) -> tuple[str, str]:
    """Put 2.png before 10.png, and part.2 before part.10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name), path.name
