"""Expands an experiment's rows and columns into the jobs of a sweep."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._config.composition import Config
from kronfw._config.outputs import OUTPUT_KEYS
from kronfw._config.overrides import as_typed, key_of, literal
from kronfw._data.options import require
from kronfw._experiments.study import Plan, Sweep
from kronfw._framework.kinds import PARTS
from kronfw._jobs.place import Cell
from kronfw._peers import PEERS

_ROW = "row"  # the one key that an experiment varies, besides its data


def stored_sweep(config: Config, overrides: Sequence[str]) -> Sweep:
    """Go column by column, so that the small sizes of every method come first."""
    _check(config)
    plans = []
    for index, (column_name, column) in enumerate(columns_of(config).items()):
        for row_name, row in rows_of(config).items():
            for own, cell in _jobs(config, row_name, _in_column(row, index), column):
                shared = _not_replaced(overrides, own)
                plans.append(Plan([*shared, *own], {_ROW: row_name}, column_name, cell))
    return Sweep([_ROW], plans, compares=True)


def columns_of(config: Config) -> dict[str, Config]:
    spec = config["experiment"]
    columns = _sets(spec) if spec["sets"] else spec["columns"]
    names = list(columns)
    if spec["quick"]:
        names = names[: spec["quick_form"]["columns"]]
    return {str(name): columns[name] for name in names}


def rows_of(config: Config) -> dict[str, Config]:
    named = config["regularizer"]["name"]
    rows = config["experiment"]["rows"]
    return {str(name).replace("{regularizer}", named): row for name, row in rows.items()}


def _not_replaced(overrides: Sequence[str], own: Sequence[str]) -> list[str]:
    """A row that replaces a part that the command names has no use for its options."""
    renamed = set(map(key_of, own)) & set(map(key_of, overrides)) & set(PARTS)
    return [item for item in overrides if key_of(item).partition(".")[0] not in renamed]


def _in_column(row: Config, index: int) -> Config:
    return {key: value[index] if isinstance(value, list) else value for key, value in row.items()}


def _jobs(
    config: Config, row_name: str, row: Config, column: Config
) -> Iterator[tuple[list[str], Cell]]:
    """A cell is one job with several trials, or a job for each file. It may have no trials."""
    spec = config["experiment"]
    quick: Config = spec["quick_form"] if spec["quick"] else {}
    words = [word for part in (spec, column, row, quick) for word in part.get("run", "").split()]
    own = [as_typed(word.replace("{folder}", str(spec["folder"]))) for word in words]
    caps = [part["trials"] for part in (row, quick) if part.get("trials") is not None]
    # The paper's figures are no match for a smaller problem.
    reference: Config = {} if quick.get("run") else row
    kind = column.get("kind", "")
    cell = Cell(
        row=row_name,
        peer=row.get("peer"),
        preparation=kind if row.get("prepare") else None,
        sort=bool(column.get("sort") or row.get("sort")),
        kind=kind,
        trials=min([config["trials"], *caps]),
        paper=reference.get("paper"),
        paper_seconds=reference.get("paper_seconds"),
    )
    if spec["files"] and cell.trials:
        for file in islice(_files(spec), min(caps, default=None)):
            yield [*own, f"input={literal(str(file))}", "trials=1"], replace(cell, trials=1)
    else:
        yield [*own, f"trials={cell.trials}"], cell


def _check(config: Config) -> None:
    spec = config["experiment"]
    for key in ("input", "known", *OUTPUT_KEYS, "load_model", "log_model"):
        if config[key]:
            raise InputError(
                f"{key}= cannot go with experiment=, which has its own data and files."
            )
    for key in ("quick", "resume"):
        require(isinstance(spec[key], bool), f"experiment.{key}", spec[key], "true or false")
    only = spec["only"] or []
    rows = list(rows_of(config))
    known = isinstance(only, list) and all(str(row) in rows for row in only)
    require(known, "experiment.only", only, f"some of the rows {', '.join(rows)}")
    for peer in (row["peer"] for row in spec["rows"].values() if "peer" in row):
        require(peer in PEERS, "A row's peer", peer, f"one of {', '.join(PEERS)}")
    names_folder = "{folder}" in json.dumps([spec["run"], spec["rows"], spec["columns"]])
    reads = spec["files"] or spec["sets"] or names_folder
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


def _sets(spec: Config) -> dict[str, Any]:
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
