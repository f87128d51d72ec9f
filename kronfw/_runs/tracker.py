"""Runs that always get their true status, and whose store can fail without stopping the work."""

from __future__ import annotations

import json
import os
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from kronfw._base.errors import InputError
from kronfw._runs.sidecar import connect
from kronfw._runs.uris import (
    DEFAULT_FILE,
    full_uri,
    is_remote,
    is_server,
    mask_passwords,
    store_paths,
)

_DEFAULT_EXPERIMENT = "kronfw"
_MOST_CONFLICTS_SHOWN = 5
_PARENT = "mlflow.parentRunId"
_WITHHELD = "not shown without tracking.rows=true"


@dataclass
class Run:
    """One MLflow run. After a call has failed, ``fault`` says why, and the rest are skipped.

    Unless it ``takes_rows``, it must get nothing that may show a single row of the data.
    """

    takes_rows: bool
    id: str = ""
    fault: str = ""

    def log(
        self,
        *,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[str, Any] | None = None,
        tags: Mapping[str, Any] | None = None,
    ) -> None:
        self._call("log", self.id, params or {}, metrics or {}, tags or {})

    def log_warnings(self, messages: Sequence[str]) -> None:
        """A warning may quote a cell or an id."""
        if messages:
            text = "\n".join(messages) if self.takes_rows else f"{len(messages)}, {_WITHHELD}"
            self.log(tags={"warnings": text})

    def log_data(self, name: str, digest: str) -> None:
        self._call("log_data", self.id, name, digest)

    def attach(self, folder: Path) -> None:
        self._call("attach", self.id, str(folder))

    def prepare_drawing(self) -> None:
        """Start to load Matplotlib. Call it just before the fit, since it slows other calls."""
        self._call("prepare_drawing")

    @contextmanager
    def drawing(self) -> Iterator[Callable[[str, Any, Path], object]]:
        """Give a function that saves a picture in the background. All are done when this ends."""
        try:
            yield lambda name, content, path: self._call("draw", name, content, str(path))
        except Exception:
            self._call("finish_drawing")
            raise
        errors = self._call("finish_drawing")
        if errors:
            raise RuntimeError("; ".join(errors))

    def log_model(self, file: Path, columns: list[str | None]) -> None:
        self._call("log_model", self.id, str(file), columns)

    def _finish(self) -> None:
        if self.fault:
            self._abort("FAILED", self.fault)
        else:
            self._call("end", self.id, "FINISHED")

    def _abort(self, status: str, cause: str) -> None:
        """This is tried even after a fault, as the store may have come back."""
        if self.id:
            connect()("end", self.id, status, cause)

    def _call(self, *request: Any) -> Any:
        if self.fault:
            return None
        result, fault = connect()(*request)
        if fault:
            self.fault = mask_passwords(fault)
            message = f"Tracking failed, so the run's record is incomplete: {self.fault:.300}"
            warnings.warn(message, stacklevel=3)
        return result


class Tracker:
    """An open experiment. A store that cannot be opened is an `InputError`."""

    def __init__(self, uri: str | None, experiment: str | None, rows: bool | str = "auto") -> None:
        if rows not in (True, False, "auto"):
            raise InputError(f"tracking.rows must be auto, true or false, not {rows!r}.")
        self.uri = full_uri(uri)
        self._given_run = os.environ.get("MLFLOW_RUN_ID")
        # As in MLflow, a run that is to be resumed decides the experiment.
        name = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        number = None if name else os.environ.get("MLFLOW_EXPERIMENT_ID")
        name = name or _DEFAULT_EXPERIMENT
        opened, fault = connect()("open", self.uri, name, number, self._given_run)
        if fault:
            raise InputError(
                mask_passwords(f"Cannot use the tracking store {self.uri}: {_reason(fault)}. ")
                + "Choose another with tracking.uri= or tracking.experiment=."
            )
        self.experiment_id, artifacts = opened
        is_local = bool(store_paths(self.uri)) and not is_remote(artifacts)
        self._takes_rows = is_local if rows == "auto" else bool(rows)

    def check_resumable(self, params: Mapping[str, Any]) -> None:
        """Refuse to resume the run in MLFLOW_RUN_ID with other settings. None is one not set."""
        if not self._given_run:
            return
        conflicts, _ = connect()("conflicts", self._given_run, params)
        if conflicts:
            shown = "; ".join(conflicts[:_MOST_CONFLICTS_SHOWN])
            raise InputError(
                f"MLFLOW_RUN_ID names a run with other settings: {shown}. "
                "Unset it to start a new run."
            )

    @contextmanager
    def run(
        self, name: str, tags: Mapping[str, Any], parent: Run | None = None, alone: bool = False
    ) -> Iterator[Run]:
        """Start a run, and end it as FINISHED, FAILED or KILLED.

        A run that is ``alone`` resumes the one in MLFLOW_RUN_ID. Several become its children.
        """
        user = os.environ.get("USER") or os.environ.get("USERNAME") or "unknown"
        all_tags = {**tags, "mlflow.source.name": "kronfw", "mlflow.user": user}
        run = Run(self._takes_rows, fault=parent.fault if parent else "")
        if parent:
            all_tags[_PARENT] = parent.id
        elif self._given_run and not alone:
            all_tags[_PARENT] = self._given_run
        resumed = self._given_run if alone else None
        run.id = run._call("start", name, all_tags, resumed)
        try:
            yield run
        except Exception as error:
            message = error if run.takes_rows else _WITHHELD
            run._abort("FAILED", f"{type(error).__name__}: {message}")
            raise
        except BaseException:
            run._abort("KILLED", run.fault)
            raise
        else:
            run._finish()
        finally:
            if parent:
                parent.fault = run.fault

    def abandon_sweep(self, sweep: str) -> None:
        connect()("kill_unfinished", _filter(sweep))

    def move_job(self, job: int, sweep: str, other_sweep: str) -> None:
        """Find the job's run by its tags, as a worker can die before it has told the run's id."""
        connect()("tag_runs", f"{_filter(sweep)} and tags.job = '{job}'", {"sweep": other_sweep})

    def directions(self, run: Run) -> str:
        """Say how to open the run."""
        return self._directions(f"/{run.id}?")

    def directions_to_sweep(
        self, sweep: str, keys: Sequence[str], metrics: Sequence[str], ranking: str
    ) -> str:
        """Store a view of the sweep's runs, as the UI's Share button does. Say how to open it."""
        columns = [f"params.`{key}`" for key in keys] + [f"metrics.`{key}`" for key in metrics]
        order = {"orderByKey": f"metrics.`{ranking}`", "orderByAsc": False}
        view = {"searchFilter": _filter(sweep), "selectedColumns": columns, **order}
        _, fault = connect()("tag_experiment", f"mlflow.sharedViewState.{sweep}", json.dumps(view))
        query = {"searchFilter": _filter(sweep)} if fault else {"viewStateShareKey": sweep}
        return self._directions(f"?{urlencode(query)}&")

    def _directions(self, rest: str) -> str:
        # The query turns the UI from its pages for language models to those for runs.
        page = f"/#/experiments/{self.experiment_id}/runs{rest}workflowType=machine_learning"
        uri = mask_passwords(self.uri)
        if is_server(uri):
            return uri.rstrip("/") + page
        command = "mlflow ui"
        if uri != full_uri(DEFAULT_FILE):
            command += f" --backend-store-uri {shlex.quote(uri)}"
        return f"{command}\nhttp://127.0.0.1:5000{page}"


def _filter(sweep: str) -> str:
    return f"tags.sweep = '{sweep}'"


def _reason(fault: str) -> str:
    if "ConnectionPool" in fault:
        return "it does not answer"
    if "MLFLOW_ALLOW_FILE_STORE" in fault:
        return "MLflow keeps runs in a folder only with MLFLOW_ALLOW_FILE_STORE=true"
    return fault.rstrip(".")
