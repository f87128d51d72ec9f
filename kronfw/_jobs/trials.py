"""A job's trials, one for each seed. The first delivers the files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from kronfw._config.composition import Config
from kronfw._data import Dataset
from kronfw._jobs import delivery, record, summary
from kronfw._jobs.cells import arranged, fit_peer, trust_metrics
from kronfw._jobs.fitting import Clusterer, apply, fit, run_trial
from kronfw._jobs.journal import Finished, JobJournal
from kronfw._jobs.loading import load_data
from kronfw._jobs.outcome import Outcome
from kronfw._jobs.place import JobResult, Place
from kronfw._jobs.progress import progress
from kronfw._jobs.summary import Summary
from kronfw._model.saving import load_model
from kronfw._runs.tracker import Run

_COMPARED_ROWS = 5_000  # between jobs; enough for two digits of agreement


class Trials:
    """A lone trial is logged to the job's ``run``. Several get a run each from ``start_child``."""

    def __init__(
        self,
        config: Config,
        result: JobResult,
        place: Place | None,
        journal: JobJournal | None,
        name: str,
        run: Run,
        start_child: Callable[[str], AbstractContextManager[Run]],
    ) -> None:
        self._model: Any = None
        if config["load_model"]:
            self._model = load_model(config["load_model"])
            config = config | {"image_shape": config["image_shape"] or self._model.image_shape}
        self._config = config
        self._result = result
        self._journal = journal
        self._name = name
        self._run = run
        self._start_child = start_child
        self._in_sweep = place is not None
        self._in_comparison = place is not None and place.compares
        self._cell = place.cell if place else None
        self._several = config["trials"] > 1
        self._dataset: Dataset | None = None
        self._first_labels: Any = None
        self._first_ids: Any = None
        self._agreements: list[float] = []
        self._description: Summary = {}
        self._files: Summary = {}

    def run_all(self) -> Summary:
        """Run the trials that the result lacks."""
        result = self._result
        seeds = range(self._config["seed"], self._config["seed"] + self._config["trials"])
        pending = [seed for seed in seeds if seed not in result.trials]
        for seed in pending:
            self._run_one(seed, is_first=seed == pending[0])
        result.files = [text.partition("\n")[0] for text in self._files.values()]
        result.metrics = record.mean_and_spread([result.trials[seed] for seed in seeds])
        if self._agreements:
            result.metrics["agreement"] = float(np.mean(self._agreements))
        if self._several or not pending:
            self._run.log(metrics=result.metrics)
        if self._several:
            self._description["Trials"] = summary.trials_text(seeds, self._agreements)
        return self._description | summary.measured(result.metrics) | self._files

    def _run_one(self, seed: int, is_first: bool) -> None:
        """The outcome must not outlive this call, or it would count in the next trial's memory."""
        config = self._config | {"seed": seed, "trials": 1}
        title = f"{self._name} seed={seed}" if self._several else self._name
        draws = is_first and config["plots"]
        with self._tracked(config, title) as run:
            dataset = self._load(config)
            if draws:
                run.prepare_drawing()
            outcome = self._cluster(config, dataset, title)
            page = self._deliver(outcome) if is_first else None
            digest = record.log_outcome(run, outcome)
            logs_model = is_first and bool(config["log_model"])
            record.log_files(run, outcome, page if draws else None, model=logs_model)
        if is_first and self._would_lose_labels(run):
            self._files |= delivery.rescue_labels(outcome)
        self._result.trials[seed] = outcome.metrics
        if self._journal:
            self._journal.add(seed, Finished(outcome.metrics, self._result.warnings))
        if is_first:
            self._keep_labels(outcome, digest)
        else:
            self._compare_with_first(outcome)

    @contextmanager
    def _tracked(self, config: Config, title: str) -> Iterator[Run]:
        if not self._several:
            yield self._run
            return
        with self._start_child(title) as run:
            record.log_settings(run, config, self._cell)
            yield run

    def _load(self, config: Config) -> Dataset:
        """A file is read once. A named set is drawn anew with each seed."""
        is_drawn = not config["input"]
        if self._dataset is None or is_drawn:
            self._dataset = load_data(config, self._model, redrawn=self._several and is_drawn)
            delivery.check_deliverable(config, self._dataset, self._model)
        return self._dataset

    def _cluster(self, config: Config, dataset: Dataset, title: str) -> Outcome:
        if self._cell:
            dataset = arranged(dataset, config, self._cell)
        # A fit's bar would draw over that of its comparison.
        bar: AbstractContextManager[None]
        bar = nullcontext() if self._in_comparison else progress(title)
        outcome = run_trial(config, dataset, self._clusterer(), bar)
        if self._cell and self._cell.kind:
            outcome.metrics.update(trust_metrics(outcome))
        return outcome

    def _clusterer(self) -> Clusterer:
        if self._model is not None:
            return partial(apply, self._model)
        if self._cell and self._cell.peer:
            return partial(fit_peer, self._cell)
        return fit

    def _deliver(self, outcome: Outcome) -> record.Page:
        """Write the user's files. Return what writes the report for the run."""
        config = self._config
        typed = not self._in_sweep
        self._description = summary.describe(config, outcome)
        self._files = delivery.deliver(config, outcome, typed=typed)
        page = delivery.report_writer(config, outcome, self._description, self._result.warnings)
        if not config["report"]:
            return page
        self._files["Report"] = config["report"]
        return delivery.deliver_report(config, page, typed=typed)

    def _would_lose_labels(self, run: Run) -> bool:
        config = self._config
        if config["output"] or config["output_table"]:
            return False
        is_withheld = config["input"] and not run.takes_rows and not self._in_comparison
        return bool(run.fault or is_withheld)

    def _keep_labels(self, outcome: Outcome, digest: str) -> None:
        self._first_labels = outcome.labels
        self._first_ids = outcome.dataset.ids
        step = len(outcome.labels) // _COMPARED_ROWS + 1
        self._result.labels = outcome.labels[::step].copy()
        self._result.digest = digest

    def _compare_with_first(self, outcome: Outcome) -> None:
        """Note how far the labels agree, on the points that both trials have."""
        first = self._first_labels
        other = outcome.labels
        has_same_rows = self._config["input"] and not self._cell
        if not has_same_rows:
            ids = outcome.dataset.ids
            if self._first_ids is None or ids is None:
                return
            _, in_first, in_other = np.intersect1d(self._first_ids, ids, return_indices=True)
            first = first[in_first]
            other = other[in_other]
        if len(first) > 1:
            self._agreements.append(float(adjusted_rand_score(first, other)))
