"""Expands an experiment's rows and columns into cells, and its cells into trials."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._cli.overrides import key_of
from kronfw._data.options import require

# Keys that do not change a trial's result.
_NEUTRAL_KEYS = ("experiment", "tracking", "hydra", "trials", "seed", "table")


@dataclass(frozen=True)
class Trial:
    """A seed, or a file to use as the input. ``key`` holds all that decides its result."""

    key: str
    seed: int
    file: Path | None


@dataclass(frozen=True)
class Cell:
    row: str
    column: str
    overrides: list[str]
    trials: list[Trial]
    peer: str | None
    sort: bool
    paper: float | None
    paper_seconds: float | None
    kind: str = ""


def own_overrides(overrides: Sequence[str]) -> list[str]:
    """Return the user's overrides that change the results."""
    return [item for item in overrides if not key_of(item).startswith(_NEUTRAL_KEYS)]


def expand(config: Config, overrides: Sequence[str]) -> list[Cell]:
    """Return every cell, row by row. A cell that is not to be run has no trials."""
    spec = config["experiment"]
    _check(spec)
    quick, shrunk = spec["quick"], spec["quick_form"]["run"].split() if spec["quick"] else []
    columns = list((_sets(spec) if spec["sets"] else spec["columns"]).items())[
        : spec["quick_form"]["columns"] if quick else None
    ]
    draws: list[tuple[int, Path | None]]
    if spec["files"]:
        draws = [(config["seed"], file) for file in _files(spec)]
    else:
        draws = [(config["seed"] + index, None) for index in range(config["trials"])]
    draws = draws[: spec["quick_form"]["trials"] if quick else None]
    shared = [metadata.version("kronfw"), own_overrides(overrides)]

    cells = []
    for row_name, row in spec["rows"].items():
        for index, (column_name, column) in enumerate(columns):
            run = [word for part in (spec, column, row) for word in part.get("run", "").split()]
            run, peer, sort = run + shrunk, row.get("peer"), column.get("sort", False)
            cap, paper, seconds = (
                row[key][index] if isinstance(row.get(key), list) else row.get(key)
                for key in ("trials", "paper", "paper_seconds")
            )
            trials = [
                Trial(json.dumps([*shared, run, peer, sort, seed, file and file.name]), seed, file)
                for seed, file in draws[:cap]
            ]
            # The paper's figures are no match for a smaller problem.
            paper, seconds = (None, None) if shrunk else (paper, seconds)
            names, kind = (str(row_name), str(column_name)), column.get("kind", "")
            cells.append(Cell(*names, run, trials, peer, sort, paper, seconds, kind))
    return cells


def _check(spec: Config) -> None:
    for key in ("quick", "resume"):
        require(isinstance(spec[key], bool), f"experiment.{key}", spec[key], "true or false")
    only = spec["only"] or []
    known = isinstance(only, list) and all(row in spec["rows"] for row in only)
    require(known, "experiment.only", only, f"some of the rows {', '.join(spec['rows'])}")
    reads = (
        spec["files"]
        or spec["sets"]
        or "{folder}" in json.dumps([spec["run"], spec["rows"], spec["columns"]])
    )
    if reads and not Path(str(spec["folder"])).expanduser().is_dir():
        raise InputError(
            f"experiment={spec['name']} reads data files, and there is no folder {spec['folder']}. "
            "Give theirs with experiment.folder=."
        )


def _files(spec: Config) -> list[Path]:
    files = sorted(Path(spec["folder"]).expanduser().glob(spec["files"]))
    if not files:
        raise InputError(f"experiment.folder={spec['folder']} has no files {spec['files']}.")
    return files


def _sets(spec: Config) -> Config:
    path = Path(spec["folder"], spec["sets"]).expanduser()
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            sets = {line["name"]: line.get("kind") or "all" for line in csv.DictReader(file)}
    except (OSError, KeyError, ValueError, csv.Error) as error:
        raise InputError(f"{path} must be a CSV with a column `name` ({error!r}).") from error
    if not sets or not all(re.fullmatch(r"[\w.-]+", name or "") for name in sets):
        raise InputError(f"{path} must name some sets, with letters, digits, _, . and - alone.")
    return {
        name: {"run": f"input={{folder}}/{name}.npz", "kind": kind} for name, kind in sets.items()
    }
