"""Runs the cells that are not done yet: a parent run for each, with its trials as children."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from kronfw._base.errors import InputError
from kronfw._cli import record
from kronfw._cli.composition import Config, composed
from kronfw._cli.console import exit_status
from kronfw._cli.experiments import report, suite
from kronfw._cli.experiments.grid import Cell, expand, own_overrides
from kronfw._cli.experiments.journal import Journal, check_journal
from kronfw._cli.experiments.peers import fit_peer
from kronfw._cli.overrides import as_typed
from kronfw._cli.trial import fit, load_data, run_trial
from kronfw._data import Dataset, check_writable
from kronfw._runs.tracker import Tracker


def run_experiment(config: Config, tracker: Tracker) -> int:
    """Run the experiment, keep its report up to date, and return the worst exit status."""
    spec = config["experiment"]
    typed: Any = OmegaConf.to_container(HydraConfig.get().overrides)  # with nothing interpolated
    overrides = typed["task"] + [item for item in typed["hydra"] if "hydra.searchpath" in item]
    cells = expand(config, overrides)
    page = _prepare_page(spec)
    if config["table"]:
        check_writable(config["table"], inputs=[page, Path(spec["folder"], spec["sets"] or page)])
    journal = Journal(page.with_suffix(".jsonl"))
    write_report = partial(report.write, page, config, own_overrides(overrides), cells, journal)

    chosen = [cell for cell in cells if cell.trials and cell.row in (spec["only"] or [cell.row])]
    # Column by column, so that the small sizes of every method come first.
    chosen.sort(key=lambda cell: [other.column for other in cells].index(cell.column))
    if not spec["resume"]:
        for cell in chosen:
            journal.forget(cell)
    status = 0
    for cell in filter(journal.pending, chosen):
        name = f"{cell.row}, {cell.column}"
        work = partial(_run_cell, cell, spec, overrides, tracker, journal)
        status = max(status, exit_status(work, name))
        print(f"{name}: {report.cell_text(cell, journal, config)}", flush=True)
        write_report(curve=False)
    print(f"\n{write_report(curve=spec['report'] == 'curve')}\nWritten to {page}")
    if config["table"]:
        report.write_comparison(config["table"], cells, journal)
        print(f"Table: {config['table']}")
    return status


def _prepare_page(spec: Config) -> Path:
    page = Path(
        spec["results"], f"{spec['name']}{'-quick' if spec['quick'] else ''}.md"
    ).expanduser()
    check_journal(page.with_suffix(".jsonl"))
    check_writable(page, inputs=[])
    return page


def _run_cell(
    cell: Cell, spec: Config, overrides: Sequence[str], tracker: Tracker, journal: Journal
) -> None:
    own = [as_typed(item.replace("{folder}", str(spec["folder"]))) for item in cell.overrides]
    config = composed([*overrides, *own]) | {"trials": len(cell.trials)}
    clusterer = partial(fit_peer, cell.peer) if cell.peer else fit
    if cell.peer:
        config["method"] = cell.peer if cell.peer in ("umap", "leiden") else f"sklearn-{cell.peer}"
    name = f"{spec['name']}: {cell.row}, {cell.column}"
    tags = {"table": spec["name"], "row": cell.row, "column": cell.column}
    tags |= {"method": config["method"], "k": config["k"]}

    with tracker.run(name, tags) as run:
        record.log_settings(run, config, replayable=False)
        for trial in journal.pending(cell):
            settings = config | {"seed": trial.seed, "trials": 1}
            settings |= {"input": str(trial.file)} if trial.file else {}
            title = f"{name}, {trial.file.stem if trial.file else f'seed={trial.seed}'}"
            with tracker.run(title, tags, parent=run) as child:
                # A config cannot say that a peer ran, or that the rows were rearranged.
                record.log_settings(
                    child, settings, replayable=not (cell.peer or cell.sort or settings["input"])
                )
                dataset = _arranged(
                    load_data(settings), trial.seed, cell.sort, bool(settings["input"])
                )
                outcome = run_trial(settings, dataset, title, clusterer)
                if spec["sets"]:
                    outcome.metrics.update(suite.metrics(outcome))
                journal.add(trial, outcome.metrics)
                record.log_outcome(child, outcome)
                del outcome, dataset  # or they would count towards the next trial's memory
        run.log(metrics=record.mean_and_spread(journal.results(cell)))


def _arranged(dataset: Dataset, seed: int, sort: bool, shuffle: bool) -> Dataset:
    """Sort by class where asked. Shuffle a file's rows, as those of the named sets are already."""
    if dataset.y is None:
        raise InputError(f"An experiment needs true labels, and {dataset.name} has none.")
    if not sort and not shuffle:
        return dataset
    rng = np.random.default_rng(seed)
    rows = np.argsort(dataset.y, kind="stable") if sort else rng.permutation(len(dataset.y))
    return replace(dataset, X=dataset.X[rows], y=dataset.y[rows], ids=None)
