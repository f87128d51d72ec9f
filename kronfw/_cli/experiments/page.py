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
from kronfw._cli.experiments.plan import ROW, columns_of
from kronfw._cli.overrides import key_of, text_of
from kronfw._cli.sweep.plan import Cell, Sweep
from kronfw._cli.tables import formats
from kronfw._cli.tables.curves import Curve, draw_curves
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
        tables = [_grid(config, cells, results), *_measures(config, results)]
    paragraphs += [*map(formats.as_markdown, tables), spec["note"]]
    for curve, path in curves_of(page, config).items():
        places = {name: at for name, (key, at) in _places(config).items() if key == curve.key}
        points = [replace(r, data="", position=places[r.data]) for r in results if r.data in places]
        draw_curves(path, points, "accuracy", curve)
        paragraphs.append(f"![{spec['title']}]({path.name})")
    text = "\n\n".join(filter(None, paragraphs)) + "\n"
    with atomic(page) as temporary:
        temporary.write_text(text, encoding="utf-8")
    claim(page)
    return text


def curves_of(page: Path, config: Config) -> dict[Curve, Path]:
    """Return the pictures that go beside the page."""
    curves = Curve.over(dict.fromkeys(key for key, _ in _places(config).values()))
    if len(curves) == 1:
        return {curves[0]: page.with_suffix(".png")}
    return {curve: page.with_name(f"{page.stem}-{curve.name}.png") for curve in curves}


def _places(config: Config) -> dict[str, tuple[str, str]]:
    """Return the key that each column of a curve sets, and its value."""
    if config["experiment"]["report"] != "curve":
        return {}
    lasts = {name: column["run"].split()[-1] for name, column in columns_of(config).items()}
    return {name: (key_of(last), text_of(last)) for name, last in lasts.items()}


def _measures(config: Config, results: Sequence[Result]) -> list[Table]:
    spec, lines = config["experiment"], []
    for setting in dict.fromkeys(result.setting for result in results):
        own = [result for result in results if result.setting == setting]
        lists = ([x for result in own for x in result.values(name)] for name in spec["measures"])
        texts = [f"{min(values):.3g} to {max(values):.3g}" if values else "–" for values in lists]
        lines.append([Entry(setting[0], bold=True), *map(Entry, texts)])
    table = Table(
        [spec["heading"], *spec["measures"]],
        {"": lines},
        ["The least and the most, of all the trials."],
    )
    return [table] if spec["measures"] else []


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
