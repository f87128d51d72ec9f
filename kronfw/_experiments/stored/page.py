"""An experiment's results as a Markdown page, with the paper's figures beside ours."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kronfw._base.files import atomic
from kronfw._base.ownership import claim
from kronfw._config.composition import Config
from kronfw._config.overrides import key_of, text_of
from kronfw._experiments.stored import suite
from kronfw._experiments.stored.plan import columns_of
from kronfw._experiments.study import Sweep
from kronfw._experiments.tables import formats
from kronfw._experiments.tables.curves import Curve, draw_curves
from kronfw._experiments.tables.results import Result, trials_text
from kronfw._experiments.tables.table import NO_FIGURE, Column, Entry, Table, tabulate
from kronfw._jobs.place import Cell

_BELOW_PAPER = "▼"
# These are left out of the command at the head of the page.
_NEUTRAL_KEYS = ("experiment", "tracking", "hydra", "trials", "seed", "table", "n_jobs", "plots")

Cells = Mapping[tuple[str, str], Cell]
"""By row and column."""


def write_page(
    page: Path, config: Config, overrides: Sequence[str], sweep: Sweep, results: Sequence[Result]
) -> str:
    """Write the page from every trial that is done, and return its text."""
    spec = config["experiment"]
    cells = {(plan.cell.row, plan.data): plan.cell for plan in sweep.plans if plan.cell}
    if spec["report"] == "suite":
        tables = suite.tables(sweep, results)
    else:
        tables = [_grid(config, cells, results)]
        if spec["measures"]:
            tables.append(_measures(config, results))
    paragraphs = [
        f"# {spec['title']}",
        f"`{_command(spec, overrides)}`",
        _legend(config, cells, results),
        *map(formats.as_markdown, tables),
        spec["note"],
    ]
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


def _command(spec: Config, overrides: Sequence[str]) -> str:
    words = [f"python -m kronfw experiment={spec['name']}"]
    words += [item for item in overrides if not key_of(item).startswith(_NEUTRAL_KEYS)]
    if spec["quick"]:
        words.append("experiment.quick=true")
    return " ".join(words)


def _places(config: Config) -> dict[str, tuple[str, str]]:
    """Return the key that each column of a curve sets, and its value."""
    if config["experiment"]["report"] != "curve":
        return {}
    lasts = {name: column["run"].split()[-1] for name, column in columns_of(config).items()}
    return {name: (key_of(last), text_of(last)) for name, last in lasts.items()}


def _measures(config: Config, results: Sequence[Result]) -> Table:
    spec = config["experiment"]
    settings = list(dict.fromkeys(result.setting for result in results))
    rows = [[result for result in results if result.setting == setting] for setting in settings]
    columns = [Column(spec["heading"], [Entry(name, bold=True) for (name,) in settings])]
    columns += [Column(name, [_range_text(row, name) for row in rows]) for name in spec["measures"]]
    return tabulate({"": columns}, legend=["The least and the most, of all the trials."])


def _range_text(results: Sequence[Result], metric: str) -> str:
    values = [value for result in results for value in result.values(metric)]
    return f"{min(values):.3g} to {max(values):.3g}" if values else NO_FIGURE


def _grid(config: Config, cells: Cells, results: Sequence[Result]) -> Table:
    """Each of our rows is followed by the paper's, if that has any figure."""
    ours = {(result.setting[0], result.data): result for result in results}
    labels: list[Entry | str] = []
    texts: dict[str, list[str]] = {column: [] for _, column in cells}
    for row in dict.fromkeys(row for row, _ in cells):
        labels.append(Entry(row, bold=True))
        for column in texts:
            texts[column].append(_our_text(ours[row, column], cells[row, column], config))
        if any(cells[row, column].paper is not None for column in texts):
            labels.append("in the paper")
            for column in texts:
                texts[column].append(_paper_text(cells[row, column]))
    columns = [Column(config["experiment"]["heading"], labels)]
    columns += [Column(heading, figures) for heading, figures in texts.items()]
    return tabulate({"": columns})


def _our_text(result: Result, cell: Cell, config: Config) -> str:
    spec = config["experiment"]
    accuracies = result.percents("accuracy")
    if not accuracies:
        return "no result" if cell.trials else NO_FIGURE
    if spec["report"] == "error":
        text = f"mean {100 - np.mean(accuracies):.2f}, median {100 - np.median(accuracies):.2f}"
    else:
        text = result.text("accuracy")
    if cell.paper is not None and result.mean("accuracy") < cell.paper:
        text += f" {_BELOW_PAPER}"
    remarks = [_seconds(result.seconds)]
    count = len(accuracies)
    if spec["files"]:
        remarks.append(f"{count} files")
    elif count < config["trials"]:
        remarks.append(trials_text(count))
    return f"{text} ({', '.join(remarks)})"


def _paper_text(cell: Cell) -> str:
    if cell.paper is None:
        return NO_FIGURE
    if cell.paper_seconds is None:
        return f"{cell.paper:.2f}"
    return f"{cell.paper:.2f} ({_seconds(cell.paper_seconds)})"


def _seconds(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds:.2f} s"
    if seconds < 1000:
        return f"{seconds:,.1f} s"
    return f"{seconds:,.0f} s"


def _legend(config: Config, cells: Cells, results: Sequence[Result]) -> str:
    spec = config["experiment"]
    most = max(len(result.trials) for result in results)
    if spec["files"]:
        over = "over the files"
    elif most > 1:
        over = f"as mean ± standard deviation of {most} trials from seed {config['seed']}"
    else:
        over = f"with seed {config['seed']}"
    measure = "Error" if spec["report"] == "error" else "Accuracy"
    sentences = [f"{measure} in %, {over}."]
    if spec["report"] != "suite":
        sentences.append("In brackets: the median of the method's own time.")
    if any(cell.paper is not None for cell in cells.values()):
        sentences.append(
            f"{_BELOW_PAPER} marks a mean below the paper's, whose times are its own PC's."
        )
    if not all(cell.trials for cell in cells.values()):
        sentences.append(f"{NO_FIGURE} marks a size that is not run.")
    if spec["quick"] and spec["quick_form"]["run"]:
        sentences.append(f"This quick form uses `{spec['quick_form']['run']}`.")
    return " ".join(sentences)
