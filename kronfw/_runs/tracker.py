"""Runs that always get their true status, and whose store can fail without stopping the work."""

from __future__ import annotations

import json
import os
import re
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode, urlparse

from kronfw._base.errors import InputError
from kronfw._runs.relocation import artifact_root, sqlite_file, sqlite_uri
from kronfw._runs.sidecar import connect

_DEFAULT_FILE, _DEFAULT_EXPERIMENT = "mlflow.db", "kronfw"
_DATABASE_SUFFIXES = ".db", ".sqlite", ".sqlite3"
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
        if errors := self._call("finish_drawing"):
            raise RuntimeError("; ".join(errors))

    def log_model(self, file: Path, columns: list[str | None]) -> None:
        self._call("log_model", self.id, str(file), columns)

    def _call(self, *request: Any) -> Any:
        if self.fault:
            return None
        result, fault = connect()(*request)
        if fault:
            self.fault = _without_password(fault)
            message = f"Tracking failed, so the run's record is incomplete: {self.fault:.300}"
            warnings.warn(message, stacklevel=3)
        return result


class Tracker:
    """An open experiment. A store that cannot be opened is an `InputError`."""

    def __init__(self, uri: str | None, experiment: str | None, rows: bool | str = "auto") -> None:
        if rows not in (True, False, "auto"):
            raise InputError(f"tracking.rows must be auto, true or false, not {rows!r}.")
        self.uri, self._given_run = _full_uri(uri), os.environ.get("MLFLOW_RUN_ID")
        # As in MLflow, a run that is to be resumed decides the experiment.
        name = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        number = None if name else os.environ.get("MLFLOW_EXPERIMENT_ID")
        request = self.uri, name or _DEFAULT_EXPERIMENT, number, self._given_run
        opened, fault = connect()("open", *request)
        if fault:
            raise InputError(
                _without_password(f"Cannot use the tracking store {self.uri}: {_reason(fault)}. ")
                + "Choose another with tracking.uri= or tracking.experiment=."
            )
        self.experiment_id, artifacts = opened
        is_local = bool(store_paths(self.uri)) and not _is_remote(artifacts)
        self._takes_rows = is_local if rows == "auto" else bool(rows)

    def check_resumable(self, params: Mapping[str, Any]) -> None:
        """Refuse to resume the run in MLFLOW_RUN_ID with other settings. None is one not set."""
        if not self._given_run:
            return
        conflicts, _ = connect()("conflicts", self._given_run, params)
        if conflicts:
            raise InputError(
                f"MLFLOW_RUN_ID names a run with other settings: {'; '.join(conflicts[:5])}. "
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
        tags = {**tags, "mlflow.source.name": "kronfw", "mlflow.user": user}
        run = Run(self._takes_rows, fault=parent.fault if parent else "")
        resumed, above = (self._given_run, None) if alone else (None, self._given_run)
        above = parent.id if parent else above
        run.id = run._call("start", name, tags | ({_PARENT: above} if above else {}), resumed)
        status, cause = "FINISHED", ""
        try:
            yield run
        except Exception as error:
            message = error if run.takes_rows else _WITHHELD
            status, cause = "FAILED", f"{type(error).__name__}: {message}"
            raise
        except BaseException:
            status = "KILLED"
            raise
        finally:
            if status == "FINISHED" and not run.fault:
                run._call("end", run.id, status)
            elif run.id:
                connect()(
                    "end", run.id, "KILLED" if status == "KILLED" else "FAILED", cause or run.fault
                )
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
        uri = _without_password(self.uri)
        if uri.startswith(("http://", "https://")):
            return uri.rstrip("/") + page
        option = (
            "" if uri == _full_uri(_DEFAULT_FILE) else f" --backend-store-uri {shlex.quote(uri)}"
        )
        return f"mlflow ui{option}\nhttp://127.0.0.1:5000{page}"


def store_paths(uri: str | None) -> list[Path]:
    """Return the files and folders that a local store owns, whether or not they exist yet."""
    uri = _full_uri(uri)
    if uri.startswith("file:"):
        return [Path(unquote(urlparse(uri).path)).resolve()]
    if not uri.startswith("sqlite:///"):
        return []
    file = sqlite_file(uri).resolve()
    companions = [Path(f"{file}{end}") for end in ("-journal", "-wal", "-shm", ".lock")]
    return [file, *companions, artifact_root(file)]


def _is_remote(location: str) -> bool:
    """Even a local store may keep an experiment's files in a bucket. One letter is a drive."""
    scheme = urlparse(location).scheme
    return len(scheme) > 1 and scheme != "file"


def _filter(sweep: str) -> str:
    return f"tags.sweep = '{sweep}'"


def _full_uri(uri: str | None) -> str:
    """Read a plain path as a SQLite file, and pin SQLite files to the working folder.

    In the environment, a plain path is MLflow's folder of files, unless it names a database.
    """
    inherited = None if uri else os.environ.get("MLFLOW_TRACKING_URI")
    uri = uri or inherited or _DEFAULT_FILE
    path = uri.removeprefix("sqlite:///")
    if re.match(r"[\w+-]{2,}:|databricks", path):
        return uri
    is_uri = path != uri
    query = "".join(uri.partition("?")[1:]) if is_uri else ""
    named = (sqlite_file(uri) if is_uri else Path(path)).expanduser().absolute()
    file = named / _DEFAULT_FILE if named.is_dir() or path.endswith(("/", os.sep)) else named
    if inherited == path and not file.is_file() and named.suffix not in _DATABASE_SUFFIXES:
        return named.as_uri()
    return sqlite_uri(file) + query


def _reason(fault: str) -> str:
    if "ConnectionPool" in fault:
        return "it does not answer"
    if "MLFLOW_ALLOW_FILE_STORE" in fault:
        return "MLflow keeps runs in a folder only with MLFLOW_ALLOW_FILE_STORE=true"
    return fault.rstrip(".")


def _without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1:***@", text)
