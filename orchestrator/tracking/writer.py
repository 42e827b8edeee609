"""The process that talks to MLflow. It reads one run a line from standard input, and makes MLflow hold exactly that.

It runs as a script, apart from the driver, so that neither MLflow's import nor a dead server can slow a sweep. Writing
a run twice changes nothing. If the input ends while the first run is unfinished, the driver is gone, and that
run is marked killed.
"""

import contextlib
import gc
import json
import logging
import os
import shutil
import sqlite3
import sys
import tempfile
from pathlib import Path
from typing import Any

KEY, PARENT = "orchestrator.key", "mlflow.parentRunId"
LARGEST_BATCH = {"metrics": 800, "params": 90, "tags": 90}


def _create_database(path: Path, cache: Path) -> None:
    """Build a new SQLite store aside and link it into place, so that no race or kill leaves one half migrated.

    The migrations take seconds, so an empty store is kept for each version of MLflow.
    """
    import mlflow

    template = cache / f"empty-mlflow-{mlflow.__version__}.db"
    path.parent.mkdir(parents=True, exist_ok=True)
    if not template.exists():
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            mlflow.MlflowClient(f"sqlite:///{folder}/new.db").search_experiments(max_results=1)
            Path(folder, "new.db").replace(template)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".mlflow-") as folder:
        draft = shutil.copyfile(template, Path(folder, "new.db"))
        with contextlib.closing(sqlite3.connect(draft)) as database, database:
            database.execute("UPDATE experiments SET artifact_location = ?", [str(path.parent / "mlruns" / "0")])
        with contextlib.suppress(OSError):  # another run was first, or the file system has no links
            os.link(draft, path)


class Writer:
    def __init__(self, uri: str, experiment: str, cache: Path) -> None:
        from mlflow import MlflowClient

        logging.disable(logging.WARNING)
        database = (
            Path(uri.removeprefix("sqlite:///").partition("?")[0]).resolve() if uri.startswith("sqlite:///") else None
        )
        if database and not database.exists():
            _create_database(database, cache)
        self._client = MlflowClient(uri)
        self._experiment = self._open_experiment(experiment, database)
        self._runs: dict[str, Any] = {}
        self.root: Any = None
        self._root_key = self.root_status = ""

    def _open_experiment(self, name: str, database: Path | None) -> str:
        from mlflow.exceptions import MlflowException

        found = self._client.get_experiment_by_name(name)
        if found is None:
            artifacts = (database.parent / "mlruns").as_uri() if database else None  # not under the working folder
            try:
                tags = {"mlflow.experimentKind": "custom_model_development"}  # opens on the run table, not on traces
                return self._client.create_experiment(name, artifacts, tags)
            except MlflowException:
                found = self._client.get_experiment_by_name(name)  # another run was first
                if found is None:
                    raise
        if found.lifecycle_stage == "deleted":
            self._client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def _remember(self, tag: str, value: str) -> None:
        from mlflow.entities import ViewType

        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment], f"tags.`{tag}` = '{value}'", ViewType.ALL, page_token=token
            )
            self._runs |= {run.data.tags.get(KEY, ""): run.info for run in page}
            if not (token := page.token):
                return

    def write(self, run: dict[str, Any]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        is_root = self.root is None or run["key"] == self._root_key
        if self.root is None:
            self._remember(KEY, run["key"])
        info = self._runs.get(run["key"])
        if info is None:
            tags = {KEY: run["key"]} | ({} if is_root else {PARENT: self.root.run_id})
            info = self._runs[run["key"]] = self._client.create_run(
                self._experiment, tags=tags, run_name=run["name"]
            ).info
        elif info.lifecycle_stage == "deleted":
            self._client.restore_run(info.run_id)
            info = self._runs[run["key"]] = self._client.get_run(info.run_id).info
        if self.root is None:
            self.root, self._root_key = info, run["key"]
            self._remember(PARENT, info.run_id)
            report(page=self._page(run))
        if not is_root and info.status == "FINISHED":
            return

        # With the run's own start as their time, points that are logged again are not added again.
        entities: dict[str, list[Any]] = {
            "metrics": [Metric(key, value, info.start_time, step) for key, step, value in run["metrics"]],
            "params": [Param(*item) for item in run["params"].items()],
            "tags": [RunTag(*item) for item in run["tags"].items()],
        }
        while any(entities.values()):
            points, params, labels = (entities[kind][:size] for kind, size in LARGEST_BATCH.items())
            self._client.log_batch(info.run_id, points, params, labels)
            entities = {kind: entities[kind][size:] for kind, size in LARGEST_BATCH.items()}
        for path in map(Path, run["artifacts"]):
            if path.is_dir():
                self._client.log_artifacts(info.run_id, str(path), path.name)
            elif path.exists():
                self._client.log_artifact(info.run_id, str(path))
        self.set_status(info, run["status"])

    def _page(self, root: dict[str, Any]) -> str:
        """Where to send the user. MLflow's own table hides the cells and their columns, so a sweep saves a view."""
        runs = f"/#/experiments/{self._experiment}/runs"
        if not root["columns"]:
            return f"{runs}/{self.root.run_id}?workflowType=machine_learning"
        columns = ["params.`problem`", "params.`policy`", *(f"metrics.`{name}`" for name in root["columns"])]
        state = {
            "searchFilter": f"tags.`{PARENT}` = '{self.root.run_id}'",
            "orderByKey": "params.`problem`",
            "orderByAsc": True,
            "selectedColumns": columns,
            "runsHiddenMode": "FIRST_20_RUNS",
        }
        view = {
            "name": f"Cells of {root['name']}, {self.root.run_id[:6]}",
            "createdAt": self.root.start_time,
            "state": json.dumps(state),
        }
        self._client.set_experiment_tag(
            self._experiment, f"mlflow.sharedViewState.{self.root.run_id}", json.dumps(view)
        )
        return f"{runs}?workflowType=machine_learning&viewStateShareKey={self.root.run_id}"

    def set_status(self, info: Any, status: str) -> None:
        if status == "RUNNING":
            self._client.update_run(info.run_id, status)
        else:
            self._client.set_terminated(info.run_id, status)
        if info.run_id == self.root.run_id:
            self.root_status = status


def report(**message: object) -> None:
    with contextlib.suppress(OSError):  # the driver may be gone
        os.write(REPORTS, json.dumps(message).encode() + b"\n")


def main() -> None:
    try:
        writer = Writer(os.environ["MLFLOW_TRACKING_URI"], sys.argv[1], Path(sys.argv[2]))
        for line in sys.stdin:
            if not line.endswith("\n"):
                break
            writer.write(json.loads(line))
            report(written=True)
        if writer.root is not None and writer.root_status == "RUNNING":
            writer.set_status(writer.root, "KILLED")
    except Exception as error:
        report(error=f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    REPORTS = os.dup(1)
    os.dup2(2, 1)  # MLflow prints links of its own
    gc.set_threshold(100_000)  # importing MLflow makes many objects and frees few
    main()
    os._exit(0)  # unloading MLflow takes longer than most of what was written
