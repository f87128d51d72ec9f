"""Writes the files that the user asked for. For ``typed``, see `check_job`."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from kronfw._base.errors import InputError
from kronfw._config.composition import Config
from kronfw._config.outputs import delivering
from kronfw._data import Dataset, ReadOptions
from kronfw._data.output import write_table
from kronfw._data.sources import cells_in
from kronfw._jobs.labelling import ask_for_labels
from kronfw._jobs.naming import command_line
from kronfw._jobs.outcome import Outcome
from kronfw._jobs.reconstruction import check_reconstruction, write_reconstruction
from kronfw._jobs.record import Page
from kronfw._jobs.summary import Summary
from kronfw._model.saving import save_model

_REPORTED_ROWS = ("Data", "Model", "Method", "View", "Steps", "Factors")  # of the summary


def check_deliverable(config: Config, dataset: Dataset, model: Any) -> None:
    """Refuse before the fit what could not be written after it."""
    if config["output_table"] and dataset.rows is None:
        raise InputError("output_table= needs one table, with a row for each sample.")
    if config["reconstruction"]:
        check_reconstruction(config["reconstruction"], dataset, model)


def deliver(config: Config, outcome: Outcome, *, typed: bool) -> Summary:
    """Write all but the report, and return the summary's rows on the files."""
    writers: dict[str, tuple[str, Callable[[str], object]]] = {
        "output": ("Labels", outcome.write),
        "output_table": ("Table", partial(_write_with_input, config, outcome)),
        "save_model": ("Model", partial(save_model, outcome.fitted)),
        "reconstruction": ("Reconstruction", partial(write_reconstruction, outcome)),
    }
    files = {}
    for key, (title, write) in writers.items():
        if config.get(key):
            with delivering(config, key, typed=typed) as path:
                write(path)
            files[title] = path
    if config.get("to_label"):
        files["To label"] = ask_for_labels(config, outcome.fitted, outcome.dataset)
    return files


def rescue_labels(outcome: Outcome) -> Summary:
    """Write labels that no run holds to a new file."""
    return deliver({"output": f"labels-{secrets.token_hex(4)}.csv"}, outcome, typed=True)


def report_writer(config: Config, outcome: Outcome, summary: Summary, warnings: list[str]) -> Page:
    notes = {heading: summary.get(heading, "") for heading in _REPORTED_ROWS}

    def write(path: str | Path) -> None:
        from kronfw._report.page import write_page

        no_count = config["n_clusters"] is None and not outcome.applied
        from_labels = no_count and bool(outcome.dataset.n_classes)
        command = command_line(config)
        write_page(path, outcome, command, notes, warnings=warnings, count_from_labels=from_labels)

    return write


def deliver_report(config: Config, page: Page, *, typed: bool) -> Page:
    """Write the page to ``report=``. Return what copies it, which is quicker than a second page."""
    with delivering(config, "report", typed=typed) as path:
        page(path)

    def copy(target: str | Path) -> None:
        shutil.copyfile(Path(path).expanduser(), target)

    return copy


def _write_with_input(config: Config, outcome: Outcome, path: str) -> None:
    table = cells_in(Path(config["input"]).expanduser(), ReadOptions(**config["read"]))
    write_table(path, table, outcome.dataset.rows, outcome.results)
