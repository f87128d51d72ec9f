"""One job: a command, or one combination of a sweep, with its trials."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig
from sklearn.metrics import adjusted_rand_score

from kronfw._base.chunked import chunk_budget, chunks_of_size
from kronfw._base.errors import InputError
from kronfw._cli import record, summary
from kronfw._cli.checks import check_config
from kronfw._cli.composition import Config, resolved
from kronfw._cli.console import exit_status, plain_warnings, without_stages
from kronfw._cli.experiments.trials import arranged, fit_peer, trust_metrics
from kronfw._cli.known import ask_for_labels, with_earlier_answers
from kronfw._cli.naming import command_line, identity
from kronfw._cli.outputs import OUTPUT_KEYS, check_job, delivering, numbered
from kronfw._cli.scheduler import connected
from kronfw._cli.sweep.board import COMPARED_ROWS, Job, Slot
from kronfw._cli.sweep.journal import Finished, JobJournal, read_journal
from kronfw._cli.sweep.plan import Cell
from kronfw._cli.trial import (
    Clusterer,
    Outcome,
    apply,
    check_reconstruction,
    fit,
    load_data,
    run_trial,
)
from kronfw._data import ReadOptions
from kronfw._data.output import write_table
from kronfw._data.reading import is_read_in_chunks
from kronfw._data.sources import cells_in
from kronfw._framework.kinds import PARTS
from kronfw._model.saving import load_model, save_model
from kronfw._runs.tracker import Run, Tracker

_METHODS_KEYS = ("protocol", *PARTS, "k", "lam", "refine", "view")


def run_job(hydra_config: DictConfig, slot: Slot | None = None, replayed: bool = False) -> Job:
    """Hydra's task. It returns an exit status, so that one bad job does not stop a sweep."""
    job, quiet = Job(), bool(slot and slot.sweep.compares)
    with plain_warnings(quiet) as job.warnings, without_stages(quiet):
        job.status = exit_status(
            lambda: _run(resolved(hydra_config), job, slot, replayed), slot.title if slot else ""
        )
    return job


def _run(config: Config, job: Job, slot: Slot | None, replayed: bool) -> int:
    check_config(config)
    if slot:
        config |= {key: numbered(config[key], slot.number) for key in OUTPUT_KEYS if config[key]}
    elif config["table"]:
        raise InputError("table= is the table of a sweep. Add -m, or use output_table= for labels.")
    config = with_earlier_answers(config)
    check_job(config, typed=not slot)
    tracker = Tracker(*map(config["tracking"].get, ("uri", "experiment", "rows")))
    cell = slot.plan.cell if slot else None
    if config["input"] and is_read_in_chunks(config["input"], bool(config["scheduler"])):
        config["chunk_size"] = config["chunk_size"] or chunk_budget()  # it bears on the labels
    settings = record.all_settings(config)
    job.tracking = config["tracking"]
    job.parts = {key: str(settings[key]) for key in _METHODS_KEYS if settings.get(key) is not None}
    if not slot:
        tracker.check_resumable(settings)
    journal = None
    if slot and slot.sweep.compares:
        journal = JobJournal(config, cell)
        if config["experiment"]["resume"]:
            journal.recall(job, read_journal(journal.path))
    if cell and cell.peer:
        config["method"] = cell.peer
    name, tags = identity(config, slot, replayed)
    with (
        connected(config["scheduler"]),
        chunks_of_size(config["chunk_size"]),
        tracker.run(name, tags, alone=not slot) as run,
    ):
        record.log_settings(run, config, replayable=_is_replayable(config, cell))
        if slot:
            tags = tags | {"sweep": slot.sweep.trials_id}
        if slot and journal:
            run.log(params={"set": slot.plan.data}, tags={"resumed_trials": job.resumed})
        start_run = partial(tracker.run, tags=tags)
        rows = _run_trials(config, job, start_run, run, name, journal, slot)
        run.log_warnings(job.warnings)
    if journal:  # a comparison prints only its table
        job.data = rows.get("Data", "")
        return 0
    rows["Run"] = f"{name}\n{'not fully recorded' if run.fault else tracker.directions(run)}"
    if slot and not run.fault:  # one link ends the sweep
        rows["Run"] = name
    print(summary.table(rows), end="\n" if slot else "", flush=True)
    return 0


def _run_trials(
    config: Config,
    job: Job,
    start_run: Callable[..., AbstractContextManager[Run]],
    run: Run,
    name: str,
    journal: JobJournal | None,
    slot: Slot | None,
) -> Config:
    """Run the trials, deliver the files of the first, and return the rows of the summary."""
    cell = slot.plan.cell if slot else None
    clusterer: Clusterer = partial(fit_peer, cell) if cell and cell.peer else fit
    model = None
    if config["load_model"]:
        model = load_model(config["load_model"])
        config = config | {"image_shape": config["image_shape"] or model.image_shape}
        clusterer = partial(apply, model)
    seeds = range(config["seed"], config["seed"] + config["trials"])
    pending = [seed for seed in seeds if seed not in job.trials]
    several, dataset, rows, files = len(seeds) > 1, None, Config(), Config()
    agreements, same_rows = [], bool(config["input"]) and not cell
    for seed in pending:
        trial, first = config | {"seed": seed, "trials": 1}, seed == pending[0]
        title = f"{name} seed={seed}" if several else name
        with start_run(title, parent=run) if several else nullcontext(run) as child:
            if several:
                record.log_settings(child, trial, replayable=_is_replayable(config, cell))
            if dataset is None or not config["input"]:
                dataset = load_data(trial, model, redrawn=several and not config["input"])
                if config["output_table"] and dataset.rows is None:
                    raise InputError("output_table= needs one table, with a row for each sample.")
                if config["reconstruction"]:
                    check_reconstruction(config, dataset, model)
            if first and config["plots"]:
                child.prepare_drawing()
            shown = arranged(dataset, trial, cell) if cell else dataset
            outcome = run_trial(trial, shown, title, clusterer)
            if cell and cell.kind:
                outcome.metrics.update(trust_metrics(outcome))
            if first:
                rows, files = summary.describe(config, outcome), _deliver(config, outcome, not slot)
                notes = {
                    key: rows.get(key, "")
                    for key in ("Data", "Model", "Method", "View", "Steps", "Factors")
                }
                page = partial(_write_page, outcome, config, notes, job.warnings)
                if config["report"]:
                    with delivering(config, "report", typed=not slot) as path:
                        page(path)
                    page, files["Report"] = partial(_copy, config["report"]), config["report"]
            fingerprint = record.log_outcome(child, outcome)
            drawn, logged = (first and config[key] for key in ("plots", "log_model"))
            record.log_files(child, outcome, page if drawn else None, model=logged)
        is_withheld = config["input"] and not (child.takes_rows or journal)
        is_delivered = config["output"] or config["output_table"]
        if first and (child.fault or is_withheld) and not is_delivered:  # no copy would be left
            files |= _deliver({"output": f"labels-{secrets.token_hex(4)}.csv"}, outcome, True)
        job.trials[seed] = outcome.metrics
        if journal:
            journal.add(seed, Finished(outcome.metrics, job.warnings))
        if first:
            reference = outcome.labels, shown.ids
            job.rows = fingerprint
            job.labels = outcome.labels[:: len(outcome.labels) // COMPARED_ROWS + 1].copy()
            del page
        elif (score := _agreement(reference, outcome, same_rows)) is not None:
            agreements.append(score)
        del outcome, shown  # the graph would count towards the next trial's memory
    job.files = [text.partition("\n")[0] for text in files.values()]
    job.metrics = metrics = record.mean_and_spread([job.trials[seed] for seed in seeds])
    if agreements:
        metrics["agreement"] = float(np.mean(agreements))
    if several or not pending:
        run.log(metrics=metrics)
    if several:
        rows["Trials"] = (
            f"{len(seeds)}, from seed {seeds[0]}; the clusters and files are the first's"
        )
        if not agreements:
            rows["Trials"] += "\neach drew other points, so they cannot be compared"
        elif min(agreements) == 1:
            rows["Trials"] += "\nall gave the same clusters: the seed makes no difference here"
        else:
            index = f"{metrics['agreement']:.2f} (adjusted Rand index)"
            rows["Trials"] += f"\nthe others agree with it to {index}"
    return rows | summary.measured(metrics) | files


def _is_replayable(config: Config, cell: Cell | None) -> bool:
    """A config cannot say that a peer ran, or that the rows were rearranged."""
    return not (cell and (cell.peer or cell.sort or config["input"]))


def _agreement(first: tuple[Any, Any], outcome: Outcome, same_rows: bool) -> float | None:
    """Compare a trial's labels with the first's, on the points that both have."""
    (labels, ids), theirs = first, outcome.labels
    if not same_rows:
        if ids is None or outcome.dataset.ids is None:
            return None
        _, ours, others = np.intersect1d(ids, outcome.dataset.ids, return_indices=True)
        labels, theirs = labels[ours], theirs[others]
    return float(adjusted_rand_score(labels, theirs)) if len(labels) > 1 else None


def _deliver(config: Config, outcome: Outcome, typed: bool) -> Config:
    def write_with_input(path: str) -> None:
        table = cells_in(Path(config["input"]).expanduser(), ReadOptions(**config["read"]))
        write_table(path, table, outcome.dataset.rows, outcome.results)

    writers = {
        "output": ("Labels", outcome.write),
        "output_table": ("Table", write_with_input),
        "save_model": ("Model", lambda path: save_model(outcome.fitted, path)),
        "reconstruction": ("Reconstruction", outcome.write_reconstruction),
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


def _write_page(
    outcome: Outcome, config: Config, notes: Config, warned: list[str], path: str | Path
) -> None:
    from kronfw._report.page import write_page

    from_labels = config["n_clusters"] is None and not outcome.applied and outcome.dataset.n_classes
    command = command_line(config)
    write_page(path, outcome, command, notes, warnings=warned, count_from_labels=bool(from_labels))


def _copy(source: str, path: Path) -> None:
    shutil.copyfile(Path(source).expanduser(), path)
