"""An experiment's results as a Markdown page, with the paper's figures beside ours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kronfw._base.files import atomic
from kronfw._base.ownership import claim
from kronfw._cli.composition import Config
from kronfw._cli.experiments import suite
from kronfw._cli.experiments.plan import ROW
from kronfw._cli.overrides import key_of
from kronfw._cli.sweep.plan import Cell, Sweep
from kronfw._cli.tables import formats
from kronfw._cli.tables.curves import draw_curves
from kronfw._cli.tables.results import Result, notes_on
from kronfw._cli.tables.table import Entry, Table

_SHORT = "▼"
_NEUTRAL_KEYS = ("experiment", "tracking", "hydra", "trials", "seed", "table", "n_jobs", "plots")

Cells = Mapping[tuple[str, str], Cell]
"""By row and column."""


def write_page(
    page: Path, config: Config, overrides: Sequence[str], sweep: Sweep, results: Sequence[Result]
) -> str:
    """Write the page from every trial that is done, and return its text."""
    spec = config["experiment"]
    cells = {(plan.varied[ROW], plan.data): plan.cell or Cell() for plan in sweep.plans}
    command = [f"python -m kronfw experiment={spec['name']}"]
    command += [item for item in overrides if not key_of(item).startswith(_NEUTRAL_KEYS)]
    if spec["quick"]:
        command.append("experiment.quick=true")
    paragraphs = [f"# {spec['title']}", f"`{' '.join(command)}`", _legend(config, cells, results)]
    if spec["report"] == "suite":
        tables = suite.tables(sweep, results)
    else:
        tables = [_grid(config, cells, results)]
    paragraphs += [*map(formats.as_markdown, tables), spec["note"]]
    if spec["report"] == "curve":
        points = [replace(result, data="", position=result.data) for result in results]
        draw_curves(page.with_suffix(".png"), points, "accuracy", spec["heading"])
        paragraphs.append(f"![{spec['title']}]({page.stem}.png)")
    text = "\n\n".join(filter(None, paragraphs)) + "\n"
    with atomic(page) as temporary:
        temporary.write_text(text, encoding="utf-8")
    claim(page)
    return text


def _grid(config: Config, cells: Cells, results: Sequence[Result]) -> Table:
    lines = []
    for name in dict.fromkeys(row for row, _ in cells):
        row = [(r, cells[name, r.data]) for r in results if r.setting == (name,)]
        texts = [_our_text(result, cell, config) for result, cell in row]
        lines.append([Entry(name, bold=True), *map(Entry, texts)])
        if any(cell.paper is not None for _, cell in row):
            texts = [_paper_text(cell) for _, cell in row]
            lines.append([Entry("in the paper"), *map(Entry, texts)])
    header = [config["experiment"]["heading"], *dict.fromkeys(column for _, column in cells)]
    shown = " ".join(entry.text for line in lines for entry in line[1:])
    return Table(header, {"": lines}, notes_on(shown))


def _our_text(result: Result, cell: Cell, config: Config) -> str:
    spec, accuracies = config["experiment"], result.percents("accuracy")
    if not accuracies:
        return "no result" if cell.trials else "–"
    if spec["report"] == "error":
        text = f"mean {100 - np.mean(accuracies):.2f}, median {100 - np.median(accuracies):.2f}"
    else:
        text = result.text("accuracy")
    if cell.paper is not None and result.mean("accuracy") < cell.paper:
        text += f" {_SHORT}"
    remarks, n = [_seconds(result.seconds)], len(accuracies)
    if spec["files"]:
        remarks.append(f"{n} files")
    elif n < config["trials"]:
        remarks.append(f"{n} trials" if n > 1 else "1 trial")
    return f"{text} ({', '.join(remarks)})"


def _paper_text(cell: Cell) -> str:
    if cell.paper is None:
        return "–"
    if cell.paper_seconds is None:
        return f"{cell.paper:.2f}"
    return f"{cell.paper:.2f} ({_seconds(cell.paper_seconds)})"


def _seconds(seconds: float) -> str:
    digits = 2 if seconds < 1 else 1 if seconds < 1000 else 0
    return f"{seconds:,.{digits}f} s"


def _legend(config: Config, cells: Cells, results: Sequence[Result]) -> str:
    spec, most = config["experiment"], max(len(result.trials) for result in results)
    if spec["files"]:
        over = "over the files"
    elif most > 1:
        over = f"as mean ± standard deviation of {most} trials from seed {config['seed']}"
    else:
        over = f"with seed {config['seed']}"
    sentences = [f"{'Error' if spec['report'] == 'error' else 'Accuracy'} in %, {over}."]
    if spec["report"] != "suite":
        sentences.append("In brackets: the median of the method's own time.")
    if any(cell.paper is not None for cell in cells.values()):
        sentences.append(f"{_SHORT} marks a mean below the paper's, whose times are its own PC's.")
    if not all(cell.trials for cell in cells.values()):
        sentences.append("– marks a size that is not run.")
    if spec["quick"] and spec["quick_form"]["run"]:
        sentences.append(f"This quick form uses `{spec['quick_form']['run']}`.")
    return " ".join(sentences)
