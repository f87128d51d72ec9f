"""Packs the running kronfw as a wheel, so that a logged model can be served where it is absent."""

from __future__ import annotations

import zipfile
from importlib import metadata
from importlib.resources import files
from pathlib import Path

_PACKAGES = ("kronfw", "kronfw_plugins", "kronfw_conf")
_WHEEL = "Wheel-Version: 1.0\nGenerator: kronfw\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def wheel_name() -> str:
    return f"kronfw-{metadata.version('kronfw')}-py3-none-any.whl"


def write_wheel(folder: Path) -> None:
    # A checkout's egg-info, which may come first on the path, keeps its requirements elsewhere.
    installed = next(d for d in metadata.distributions(name="kronfw") if d.read_text("METADATA"))
    info = f"kronfw-{installed.version}.dist-info"
    folder.mkdir()
    with zipfile.ZipFile(
        folder / wheel_name(), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as wheel:
        for package in _PACKAGES:
            root = Path(str(files(package)))
            for path in sorted(root.rglob("*")):
                if path.is_file() and "__pycache__" not in path.parts:
                    wheel.write(path, f"{package}/{path.relative_to(root).as_posix()}")
        for name in ("METADATA", "entry_points.txt"):
            wheel.writestr(f"{info}/{name}", installed.read_text(name) or "")
        wheel.writestr(f"{info}/WHEEL", _WHEEL)
        record = f"{info}/RECORD"
        names = [*wheel.namelist(), record]
        wheel.writestr(record, "".join(f"{name},,\n" for name in names))
