"""Expands an experiment's rows and columns into the jobs of a sweep."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._cli.composition import Config
from kronfw._cli.outputs import OUTPUT_KEYS
from kronfw._cli.overrides import as_typed, key_of, literal
from kronfw._cli.sweep.plan import Cell, Plan, Sweep
from kronfw._data.options import require
from kronfw._framework.kinds import PARTS
from kronfw._peers import PEERS

ROW = "row"
"""The one key that an experiment varies, besides its data."""


def stored_sweep(config: Config, overrides: Sequence[str]) -> Sweep:
    """Go column by column, so that the small sizes of every method come first."""
    _check(config)
    plans = [
        Plan([*_not_replaced(overrides, own), *own], {ROW: row_name}, column_name, cell)
        for index, (column_name, column) in enumerate(columns_of(config).items())
        for row_name, row in rows_of(config).items()
        for own, cell in _jobs(config, _in_column(row, index), column)
    ]
    return Sweep([ROW], plans, compares=True)


def columns_of(config: Config) -> dict[str, Config]:
    spec = config["experiment"]
    columns = list((_sets(spec) if spec["sets"] else spec["columns"]).items())
    count = spec["quick_form"]["columns"] if spec["quick"] else None
    return {str(name): column for name, column in columns[:count]}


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


def _jobs(config: Config, row: Config, column: Config) -> Iterator[tuple[list[str], Cell]]:
    """A cell is one job with several trials, or a job for each file. It may have no trials."""
    spec = config["experiment"]
    shrunk = spec["quick_form"]["run"] if spec["quick"] else ""
    words = " ".join([*(part.get("run", "") for part in (spec, column, row)), shrunk]).split()
    own = [as_typed(word.replace("{folder}", str(spec["folder"]))) for word in words]
    caps = [row.get("trials"), spec["quick_form"]["trials"] if spec["quick"] else None]
    cap = min((cap for cap in caps if cap is not None), default=None)
    # The paper's figures are no match for a smaller problem.
    reference = {} if shrunk else {key: row.get(key) for key in ("paper", "paper_seconds")}
    kind = column.get("kind", "")
    cell = Cell(
        peer=row.get("peer"),
        preparation=kind if row.get("prepare") else None,
        sort=bool(column.get("sort") or row.get("sort")),
        kind=kind,
        trials=config["trials"] if cap is None else min(config["trials"], cap),
        **reference,
    )
    if spec["files"] and cell.trials:
        for file in _files(spec)[:cap]:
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
    only, rows = spec["only"] or [], list(rows_of(config))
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
