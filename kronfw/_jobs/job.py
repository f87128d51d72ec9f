"""One job: a command, or one combination of a sweep."""

from __future__ import annotations

from functools import partial

from kronfw._base.chunked import chunk_budget, chunks_of_size
from kronfw._base.errors import InputError
from kronfw._config.checks import check_config
from kronfw._config.composition import Config
from kronfw._config.outputs import OUTPUT_KEYS, check_job, numbered
from kronfw._config.parameters import all_settings
from kronfw._data.reading import is_read_in_chunks
from kronfw._framework.kinds import PARTS
from kronfw._jobs import record
from kronfw._jobs.journal import JobJournal, read_journal
from kronfw._jobs.labelling import with_earlier_answers
from kronfw._jobs.naming import run_name, run_tags
from kronfw._jobs.place import JobResult, Place, hidden_tag
from kronfw._jobs.scheduler import connected
from kronfw._jobs.summary import Summary
from kronfw._jobs.trials import Trials
from kronfw._runs.tracker import Tracker

_METHODS_KEYS = ("protocol", *PARTS, "k", "lam", "refine", "view")


def run_job(config: Config, result: JobResult, place: Place | None, replayed: bool) -> Summary:
    """Fill in the result, and return what to tell the user. ``place`` is None outside a sweep."""
    config = _checked(config, place)
    tracking = config["tracking"]
    tracker = Tracker(tracking["uri"], tracking["experiment"], tracking["rows"])
    if config["input"] and is_read_in_chunks(config["input"], bool(config["scheduler"])):
        config["chunk_size"] = config["chunk_size"] or chunk_budget()  # it bears on the labels
    settings = all_settings(config)
    result.tracking = tracking
    result.parts = {
        key: str(settings[key]) for key in _METHODS_KEYS if settings.get(key) is not None
    }
    if not place:
        tracker.check_resumable(settings)
    journal = _resume(config, result, place)
    cell = place.cell if place else None
    if cell and cell.peer:
        config["method"] = cell.peer

    name = run_name(config, place, replayed)
    tags = run_tags(config, place)
    trial_tags = tags | {"sweep": hidden_tag(place.sweep_id)} if place else tags
    with (
        connected(config["scheduler"]),
        chunks_of_size(config["chunk_size"]),
        tracker.run(name, tags, alone=not place) as run,
    ):
        record.log_settings(run, config, cell)
        if place and place.compares:
            run.log(params={"set": place.data}, tags={"resumed_trials": result.resumed})
        start_child = partial(tracker.run, tags=trial_tags, parent=run)
        summary = Trials(config, result, place, journal, name, run, start_child).run_all()
        run.log_warnings(result.warnings)

    result.data = summary.get("Data", "")
    if run.fault:
        summary["Run"] = f"{name}\nnot fully recorded"
    elif place:
        summary["Run"] = name  # one link ends the sweep
    else:
        summary["Run"] = f"{name}\n{tracker.directions(run)}"
    return summary


def _checked(config: Config, place: Place | None) -> Config:
    """Return the config with the names of the files that this job will read and write."""
    check_config(config)
    if place:
        config |= {key: numbered(config[key], place.number) for key in OUTPUT_KEYS if config[key]}
    elif config["table"]:
        raise InputError("table= is the table of a sweep. Add -m, or use output_table= for labels.")
    config = with_earlier_answers(config)
    check_job(config, typed=not place)
    return config


def _resume(config: Config, result: JobResult, place: Place | None) -> JobJournal | None:
    """Give a job of a comparison its finished trials, and return its journal."""
    if not place or not place.compares:
        return None
    journal = JobJournal(config, place.cell)
    if config["experiment"]["resume"]:
        journal.recall(result, read_journal(journal.path))
    return journal
