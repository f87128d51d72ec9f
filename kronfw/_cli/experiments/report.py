"""An experiment's results as a Markdown page, with the paper's figures beside ours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kronfw._base.files import atomic
from kronfw._cli.composition import Config
from kronfw._cli.experiments import suite
from kronfw._cli.experiments.grid import Cell
from kronfw._cli.experiments.journal import Journal
from kronfw._cli.record import mean_and_spread
from kronfw._cli.tables import formats
from kronfw._cli.tables.comparison import ALIKE, ALIKE_NOTE, Result, comparison, mean_text
from kronfw._cli.tables.curves import draw_curves
from kronfw._cli.tables.table import Entry, Table

_SHORT = "▼"


def write(
    page: Path,
    config: Config,
    overrides: Sequence[str],
    cells: Sequence[Cell],
    journal: Journal,
    *,
    curve: bool,
) -> str:
    """Write the page from every trial that is done, and return its text."""
    spec = config["experiment"]
    command = [f"python -m kronfw experiment={spec['name']}", *overrides]
    command += ["experiment.quick=true"] if spec["quick"] else []
    paragraphs = [
        f"# {spec['title']}",
        f"`{' '.join(command)}`",
        _legend(config, cells),
        *(
            suite.tables(cells, journal)
            if spec["report"] == "suite"
            else [_grid(config, cells, journal)]
        ),
        spec["note"],
    ]
    if curve:
        points = [replace(_result(cell, journal), data="", lam=cell.column) for cell in cells]
        draw_curves(page.with_suffix(".png"), points, "accuracy", spec["heading"])
        paragraphs.append(f"![{spec['title']}]({page.stem}.png)")
    text = "\n\n".join(filter(None, paragraphs)) + "\n"
    with atomic(page) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return text


def write_comparison(path: str, cells: Sequence[Cell], journal: Journal) -> None:
    """Write the rows by the columns as a sweep would, with ranks and tests."""
    results = [_result(cell, journal) for cell in cells]
    formats.write(path, comparison(["Method"], results, "accuracy"))


def _result(cell: Cell, journal: Journal) -> Result:
    done = filter(journal.get, cell.trials)
    return Result((cell.row,), cell.column, {(t.seed, t.file): journal.get(t) for t in done})


def _grid(config: Config, cells: Sequence[Cell], journal: Journal) -> str:
    lines = []
    for name in dict.fromkeys(cell.row for cell in cells):
        row = [cell for cell in cells if cell.row == name]
        lines.append([Entry(name, bold=True), *(Entry(cell_text(c, journal, config)) for c in row)])
        if any(cell.paper is not None for cell in row):
            lines.append(list(map(Entry, ["in the paper", *map(_paper_text, row)])))
    header = [config["experiment"]["heading"], *dict.fromkeys(cell.column for cell in cells)]
    notes = [ALIKE_NOTE] if any(ALIKE in entry.text for line in lines for entry in line) else []
    return formats.as_markdown(Table(header, {"": lines}, notes))


def cell_text(cell: Cell, journal: Journal, config: Config) -> str:
    results, spec = journal.results(cell), config["experiment"]
    if not results:
        return "no result" if cell.trials else "–"
    metrics = mean_and_spread(results)
    accuracy, notes = 100 * metrics["accuracy"], [_seconds(metrics["seconds"])]
    if spec["report"] == "error":
        median = 100 - 100 * np.median([result["accuracy"] for result in results])
        text = f"mean {100 - accuracy:.2f}, median {median:.2f}"
    else:
        text = mean_text(_result(cell, journal), "accuracy")
    if spec["files"]:
        notes.append(f"{len(results)} files")
    elif len(results) < config["trials"]:
        notes.append(f"{len(results)} trial{'s' if len(results) > 1 else ''}")
    short = cell.paper is not None and round(accuracy, 2) < cell.paper
    return f"{text}{f' {_SHORT}' if short else ''} ({', '.join(notes)})"


def _legend(config: Config, cells: Sequence[Cell]) -> str:
    spec = config["experiment"]
    measure = "Error" if spec["report"] == "error" else "Accuracy"
    over = "over the files" if spec["files"] else f"with seed {config['seed']}"
    if not spec["files"] and (n := max(len(cell.trials) for cell in cells)) > 1:
        over = f"as mean ± standard deviation of {n} trials from seed {config['seed']}"
    sentences = [f"{measure} in %, {over}."]
    if spec["report"] != "suite":
        sentences.append("In brackets: the mean time of a fit.")
    if any(cell.paper is not None for cell in cells):
        sentences.append(
            f"{_SHORT} marks a mean below the paper's, whose times are from its own PC."
        )
    if not all(cell.trials for cell in cells):
        sentences.append("– marks a size that is not run.")
    if spec["quick"] and spec["quick_form"]["run"]:
        sentences.append(f"This quick form uses `{spec['quick_form']['run']}`.")
    return " ".join(sentences)


def _paper_text(cell: Cell) -> str:
    if cell.paper is None:
        return "–"
    return f"{cell.paper:.2f}" + (
        f" ({_seconds(cell.paper_seconds)})" if cell.paper_seconds else ""
    )


def _seconds(seconds: float) -> str:
    return f"{seconds:,.{2 if seconds < 1 else 1 if seconds < 1000 else 0}f} s"
