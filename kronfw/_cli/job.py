"""One job: a command, or one combination of a sweep, with its trials."""

from __future__ import annotations

import secrets
import shutil
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig
from sklearn.metrics import adjusted_rand_score

from kronfw._base.chunked import chunk_budget, chunks_of_size
from kronfw._base.errors import InputError
from kronfw._cli import record, summary
from kronfw._cli.checks import check_config
from kronfw._cli.composition import Config, resolved
from kronfw._cli.console import exit_status, plain_warnings
from kronfw._cli.naming import command_line, identity, job_overrides
from kronfw._cli.outputs import OUTPUT_KEYS, check_job, numbered
from kronfw._cli.overrides import key_of
from kronfw._cli.scheduler import connected
from kronfw._cli.sweep import COMPARED_ROWS, Job, Sweep
from kronfw._cli.trial import Clusterer, Outcome, apply, fit, lined_up, load_data, run_trial
from kronfw._data import ReadOptions
from kronfw._data.output import write_table
from kronfw._data.reading import is_read_in_chunks
from kronfw._data.sources import cells_in
from kronfw._model.saving import load_model, save_model
from kronfw._runs.tracker import Run, Tracker


def run_job(hydra_config: DictConfig, sweep: Sweep | None = None, replayed: bool = False) -> Job:
    """Hydra's task. It returns an exit status, so that one bad job does not stop a sweep."""
    typed = {key_of(item): item.partition("=")[2].strip("'") for item in job_overrides()}
    job = Job(varied={key: typed.get(key, "") for key in (sweep.keys if sweep else ())})
    with plain_warnings() as warned:
        where = f"job {HydraConfig.get().job.num}" if sweep else ""
        job.status = exit_status(
            lambda: _run(resolved(hydra_config), job, sweep, replayed, warned), where
        )
    return job


def _run(config: Config, job: Job, sweep: Sweep | None, replayed: bool, warned: list[str]) -> int:
    check_config(config)
    if sweep:
        number = HydraConfig.get().job.num
        config |= {key: numbered(config[key], number) for key in OUTPUT_KEYS if config[key]}
    check_job(config)
    tracker = Tracker(config["tracking"]["uri"], config["tracking"]["experiment"])
    if config["experiment"]["name"]:
        from kronfw._cli.experiments import run_experiment

        return run_experiment(config, tracker)
    name, tags = identity(config, list(job.varied), replayed)
    tags |= {"sweep": sweep.id} if sweep else {}
    job.tracking = config["tracking"]
    if config["input"] and is_read_in_chunks(config["input"], bool(config["scheduler"])):
        config["chunk_size"] = config["chunk_size"] or chunk_budget()  # it bears on the labels
    with (
        connected(config["scheduler"]),
        chunks_of_size(config["chunk_size"]),
        tracker.run(name, tags, alone=not sweep) as run,
    ):
        record.log_settings(run, config)
        rows = _run_trials(config, job, tracker, run, name, tags)
        if warned:
            run.log(tags={"warnings": "\n".join(warned)})
    rows["Run"] = f"{name}\n{'not fully recorded' if run.fault else tracker.directions(run)}"
    if sweep and not run.fault:  # one link ends the sweep
        rows["Run"] = name
    print(summary.table(rows), end="\n" if sweep else "", flush=True)
    return 0


def _run_trials(
    config: Config, job: Job, tracker: Tracker, run: Run, name: str, tags: Config
) -> Config:
    """Run the trials, deliver the files of the first, and return the rows of the summary."""
    clusterer: Clusterer = fit
    takes = None
    if config["load_model"]:
        model = load_model(config["load_model"])
        config = config | {"image_shape": config["image_shape"] or model.image_shape}
        clusterer, takes = partial(apply, model), model._intake.kind
    seeds = range(config["seed"], config["seed"] + config["trials"])
    several, dataset, results = len(seeds) > 1, None, []
    agreements = []
    for seed in seeds:
        trial, first = config | {"seed": seed, "trials": 1}, seed == seeds[0]
        title = f"{name} seed={seed}" if several else name
        with tracker.run(title, tags, parent=run) if several else nullcontext(run) as child:
            if several:
                record.log_settings(child, trial)
            if dataset is None or not config["input"]:
                dataset = load_data(trial, takes)
                if config["load_model"]:
                    dataset = lined_up(model, config, dataset)
                if config["output_table"] and dataset.rows is None:
                    raise InputError("output_table= needs one table, with a row for each sample.")
            outcome = run_trial(trial, dataset, title, clusterer)
            if first:
                rows, files = summary.describe(config, outcome), _deliver(config, outcome)
                notes = {key: rows.get(key, "") for key in ("Data", "Model", "Method", "View")}
                page = partial(_write_page, outcome, command_line(config), notes)
                if config["report"]:
                    page(config["report"])
                    page, files["Report"] = partial(_copy, config["report"]), config["report"]
            fingerprint = record.log_outcome(child, outcome)
            drawn, logged = (first and config[key] for key in ("plots", "log_model"))
            record.log_files(child, outcome, page if drawn else None, model=logged)
        if first and child.fault and not config["output"]:  # the run held the only copy
            files |= _deliver({"output": f"labels-{secrets.token_hex(4)}.csv"}, outcome)
        results.append(outcome.metrics)
        if first:
            reference = outcome.labels, dataset.ids
            job.rows = fingerprint
            job.labels = outcome.labels[:: len(outcome.labels) // COMPARED_ROWS + 1].copy()
            del page
        elif (score := _agreement(reference, outcome, bool(config["input"]))) is not None:
            agreements.append(score)
        del outcome  # its graph would count towards the next trial's memory
    job.metrics = metrics = record.mean_and_spread(results)
    if agreements:
        metrics["agreement"] = float(np.mean(agreements))
    if several:
        run.log(metrics=metrics)
        rows["Trials"] = (
            f"{len(seeds)}, from seed {seeds[0]}; the clusters and files are the first's"
        )
        rows["Trials"] += (
            f"\nthe others agree with it to {metrics['agreement']:.2f} (adjusted Rand index)"
            if agreements
            else "\neach drew other points, so they cannot be compared"
        )
    return rows | summary.measured(metrics) | files


def _agreement(first: tuple[Any, Any], outcome: Outcome, same_rows: bool) -> float | None:
    """Compare a trial's labels with the first's, on the points that both have."""
    (labels, ids), theirs = first, outcome.labels
    if not same_rows:
        if ids is None or outcome.dataset.ids is None:
            return None
        _, ours, others = np.intersect1d(ids, outcome.dataset.ids, return_indices=True)
        labels, theirs = labels[ours], theirs[others]
    return float(adjusted_rand_score(labels, theirs)) if len(labels) > 1 else None


def _deliver(config: Config, outcome: Outcome) -> Config:
    files = {}
    if path := config["output"]:
        outcome.write(path)
        files["Labels"] = path
    if path := config.get("output_table"):
        table = cells_in(Path(config["input"]).expanduser(), ReadOptions(**config["read"]))
        write_table(path, table, outcome.dataset.rows, outcome.results)
        files["Table"] = path
    if path := config.get("save_model"):
        save_model(outcome.fitted, path)
        files["Model"] = path
    return files


def _write_page(outcome: Outcome, command: str, notes: Config, path: str | Path) -> None:
    from kronfw._report.page import write_page

    write_page(path, outcome, command, notes)


def _copy(source: str, path: Path) -> None:
    shutil.copyfile(Path(source).expanduser(), path)
