"""Every call to MLflow. Arguments and results are of built-in types, so they can cross a pipe."""

from __future__ import annotations

import json
import logging
import math
import os
import re
import tempfile
import time
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._runs.databases import postgresql_store, sqlite_store
from kronfw._runs.probe import probe
from kronfw._runs.relocation import BESIDE_THE_STORE, follow_move
from kronfw._runs.uris import artifact_root, is_server, is_sqlite, sqlite_file
from kronfw._runs.wheel import wheel_name, write_wheel

# MLflow reads some of these as it is imported. Left alone, it waits minutes for a dead server.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")  # after 0, 2 and 4 seconds
os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "1")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_JITTER", "0.2")
os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "15")
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")

import mlflow
from mlflow import entities
from mlflow.store.tracking import DEFAULT_LOCAL_FILE_AND_ARTIFACT_PATH
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

logging.getLogger("mlflow").setLevel(logging.ERROR)

_DIGEST = "data.digest"
_MAX_NAME = 250  # characters; MLflow's limit for a key, and within that for a name
_MAX_VALUE = 5_000  # characters; within its limit for a parameter or a tag


class Store:
    """An experiment in a tracking store, and the runs in it that have not ended."""

    def __init__(self) -> None:
        self.unfinished: list[str] = []
        self._with_results: set[str] = set()  # resumed runs, that kronfw had finished before

    def open(
        self, uri: str, experiment: str, number: str | None, run_id: str | None
    ) -> tuple[str, str]:
        """Open the run's experiment, else that of this number or name.

        Return its id, and where its files go.
        """
        lock: AbstractContextManager[Any] = nullcontext()
        file = None
        if is_sqlite(uri):
            file = sqlite_file(uri).resolve()
            lock = sqlite_store(file, _make_tables)
        elif uri.startswith("postgresql"):
            lock = postgresql_store(uri)
        elif is_server(uri):
            probe(uri)
        with lock:
            self._client = mlflow.MlflowClient(uri)
            if run_id:
                number = self._client.get_run(run_id).info.experiment_id
            found = self._find_experiment(experiment, number)
            if found is None:
                found = self._create_experiment(experiment, file)
            if file:
                follow_move(file, found.experiment_id)
        if found.lifecycle_stage != "active":
            raise ValueError(f"its experiment {found.name!r} is deleted")
        self._experiment_id = found.experiment_id
        return found.experiment_id, found.artifact_location

    def conflicts(self, run_id: str, params: Mapping[str, Any]) -> list[str]:
        """Describe the run's parameters that differ from these. MLflow lets none change.

        Once a run has results, none may be added either.
        """
        run = self._client.get_run(run_id).data
        has_results = _DIGEST in run.tags
        return [
            f"{key}={run.params.get(key)}, not {value}"
            for key, value in _texts(params).items()
            if has_results or key in run.params
            if run.params.get(key, "None") != value
        ]

    def start(self, name: str, tags: Mapping[str, Any], run_id: str | None) -> str:
        """Create a run, or resume the given one, and return its id."""
        if run_id:
            before = self._client.get_run(run_id)
            if before.info.status == "FINISHED" and _DIGEST in before.data.tags:
                self._with_results.add(run_id)
            self._client.update_run(run_id, "RUNNING")
            self.log(run_id, {}, {}, tags)
        else:
            run = self._client.create_run(self._experiment_id, None, _texts(tags), name[:_MAX_NAME])
            run_id = str(run.info.run_id)
        self.unfinished.append(run_id)
        return run_id

    def tag_experiment(self, key: str, value: str) -> None:
        self._client.set_experiment_tag(self._experiment_id, key, value)

    def tag_runs(self, search: str, tags: Mapping[str, Any]) -> None:
        for run_id in self._found(search):
            self.log(run_id, {}, {}, tags)

    def kill_unfinished(self, search: str) -> None:
        for run_id in self._found(f"{search} and status = 'RUNNING'"):
            self._client.set_terminated(run_id, "KILLED")

    def log(
        self,
        run_id: str,
        params: Mapping[str, Any],
        metrics: Mapping[str, float | Mapping[int, float]],
        tags: Mapping[str, Any],
    ) -> None:
        """Log one batch. A metric is a number, or a dict from steps to numbers.

        Steps are a millisecond apart, so that a chart by time has them in order too.
        """
        if run_id in self._with_results and _DIGEST in tags:
            before = self._client.get_run(run_id).data.tags[_DIGEST]
            if tags[_DIGEST] != before:
                raise ValueError("MLFLOW_RUN_ID names a finished run on other data")
        now = int(1000 * time.time())
        self._client.log_batch(
            run_id,
            params=[entities.Param(*item) for item in _texts(params).items()],
            tags=[entities.RunTag(*item) for item in _texts(tags).items()],
            metrics=[
                entities.Metric(_key(key), float(value), now + int(step), int(step))
                for key, metric in metrics.items()
                for step, value in _by_step(metric).items()
                if math.isfinite(value)
            ],
        )

    def log_data(self, run_id: str, name: str, digest: str) -> None:
        source = json.dumps({"tags": {}})
        dataset = entities.Dataset(name[:_MAX_NAME], digest, source_type="code", source=source)
        inputs = [entities.DatasetInput(dataset)]
        try:
            self._client.log_inputs(run_id, inputs)
        except mlflow.MlflowException:  # two jobs can both try to be the first with these data
            self._client.log_inputs(run_id, inputs)

    def attach(self, run_id: str, folder: str) -> None:
        self._client.log_artifacts(run_id, folder)

    def log_model(self, run_id: str, file: str, columns: list[str | None]) -> None:
        """Wrap a file from `kronfw.save_model` as an MLflow model that takes these columns."""
        from mlflow.types.schema import AnyType, ColSpec, Schema

        # With a type, MLflow would refuse whole numbers where the fit had fractions.
        inputs = Schema([ColSpec(AnyType(), name) for name in columns]) if columns else None
        with np.load(file) as arrays:
            header = json.loads(arrays["header"].tobytes())
        outputs: list[Any] = [ColSpec("long")]
        if any(name is not None for name in header["fitted"]["cluster_classes_"]):
            outputs = [ColSpec("long", "cluster"), ColSpec("string", "class")]
        signature = mlflow.models.ModelSignature(inputs, Schema(outputs))
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # An example would put rows of the user's data in the model.
            warnings.filterwarnings("ignore", ".*An input example was not provided")
            mlflow.pyfunc.save_model(
                folder,
                loader_module="kronfw._runs.pyfunc",
                data_path=file,
                signature=signature,
                pip_requirements=[f"./wheels/{wheel_name()}{_extras(header)}"],
            )
            write_wheel(Path(folder, "wheels"))
            model = self._client.create_logged_model(self._experiment_id, "model", run_id)
            self._client.log_model_artifacts(model.model_id, folder)
        self._client.finalize_logged_model(model.model_id, "READY")
        self._client.log_outputs(run_id, [entities.LoggedModelOutput(model.model_id, step=0)])

    def end(self, run_id: str, status: str, cause: str = "") -> None:
        self.unfinished.remove(run_id)
        if run_id in self._with_results:  # a later failure does not undo them
            status = "FINISHED"
        elif cause:
            self.log(run_id, {}, {}, {"error": cause})
        self._client.set_terminated(run_id, status)

    def _found(self, search: str) -> list[str]:
        """Read every page before any run is changed, as a change shifts the later pages."""
        page = self._client.search_runs([self._experiment_id], search)
        runs = list(page)
        while page.token:
            page = self._client.search_runs([self._experiment_id], search, page_token=page.token)
            runs += page
        return [run.info.run_id for run in runs]

    def _find_experiment(self, name: str, number: str | None) -> Any:
        if number:
            return self._client.get_experiment(number)
        return self._client.get_experiment_by_name(name)

    def _create_experiment(self, name: str, file: Path | None) -> Any:
        location = artifact_root(file).as_uri() if file else None
        tags = BESIDE_THE_STORE if file else None
        try:
            self._client.create_experiment(name, location, tags)
        except mlflow.MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another job got there first
                raise
        return self._client.get_experiment_by_name(name)


def _make_tables(uri: str) -> None:
    """A client would make them too, but has no call that closes the file."""
    store = SqlAlchemyStore(uri, DEFAULT_LOCAL_FILE_AND_ARTIFACT_PATH)
    store.engine.dispose()  # the file is about to be renamed


def _by_step(metric: float | Mapping[int, float]) -> Mapping[int, float]:
    return metric if isinstance(metric, Mapping) else {0: metric}


def _extras(header: dict[str, Any]) -> str:
    encoder = header["intake"]["encoder"]
    return "[pretrained]" if encoder and encoder["name"] in ("sentences", "photos") else ""


def _key(key: str) -> str:
    """Make a key valid for MLflow, where one invalid key fails the whole batch."""
    return re.sub(r"[^\w.\- ]", "_", key)[:_MAX_NAME]


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    return {_key(key): str(value)[:_MAX_VALUE] for key, value in values.items()}
