"""The process that talks to MLflow. It reads one run a line from standard input, and makes MLflow hold exactly that.

It runs as a script, apart from the driver, so that neither MLflow's import nor a dead server can slow a sweep. Writing
a run twice changes nothing. If the input ends while the first run is unfinished, the driver is gone, and that
run is marked killed. While MLflow is away it tries again and again, and then catches up.
"""

import contextlib
import gc
import hashlib
import json
import logging
import math
import os
import queue
import re
import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

KEY, PARENT = "orchestrator.key", "mlflow.parentRunId"
POINTS = "orchestrator.points"  # the tag for a digest of a run's metrics
ENDED_AS = "orchestrator.status"  # the tag for the status that the run had when those were logged
LONGEST_PAUSE = 8.0  # seconds between tries
LAST_TRIES = 15.0  # seconds to keep retrying once the driver has no more runs to send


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
        database = None
        if uri.startswith("sqlite:///"):
            database = Path(uri.removeprefix("sqlite:///").partition("?")[0]).resolve()
            if not database.exists():
                _create_database(database, cache)
        self._client = MlflowClient(uri)
        self._experiment = self._open_experiment(experiment, database)
        self._runs: dict[str, Any] = {}
        self._tags: dict[str, dict[str, str]] = {}
        self.root: Any = None
        self._root_key = self.root_status = ""

    def look_again(self) -> None:
        """Reload the known runs after a failure, since MLflow may have created one whose reply was lost."""
        if self.root is not None:
            self._remember(KEY, self._root_key)
            self.root = self._runs.get(self._root_key, self.root)
            self._remember(PARENT, self.root.run_id)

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
            self._tags |= {run.info.run_id: run.data.tags for run in page}
            if not (token := page.token):
                return

    def write(self, run: dict[str, Any]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        is_root = self.root is None or run["key"] == self._root_key
        if self.root is None:
            self._remember(KEY, run["key"])
        info = self._runs.get(run["key"])
        if is_root and run["metrics"]:
            digest = hashlib.sha256(json.dumps(run["metrics"]).encode()).hexdigest()[:24]
            run = {**run, "tags": {**run["tags"], POINTS: digest, ENDED_AS: run["status"]}}
            if info is not None and self._tags.get(info.run_id, {}).get(POINTS, digest) != digest:
                self._set_aside(info, run["key"])
                info = None
        if info is None:
            tags = {KEY: run["key"]} | ({} if is_root else {PARENT: self.root.run_id})
            info = self._runs[run["key"]] = self._client.create_run(
                self._experiment, tags=tags, run_name=run["name"]
            ).info
        elif info.lifecycle_stage == "deleted":
            self._client.restore_run(info.run_id)
            info = self._runs[run["key"]] = self._client.get_run(info.run_id).info
        if is_root and (self.root is None or self.root.run_id != info.run_id):
            self._remember(PARENT, info.run_id)
            report(**self._pages(info, run))
            self.root, self._root_key = info, run["key"]
        if not is_root and info.status == "FINISHED":
            return

        # With the run's own start as their time, points that are logged again are not added again.
        self._client.log_batch(
            info.run_id,
            metrics=[Metric(key, value, info.start_time, step) for key, step, value in run["metrics"]],
            params=[Param(*item) for item in run["params"].items()],
            tags=[RunTag(*item) for item in run["tags"].items()],
        )
        for path in map(Path, run["artifacts"]):
            if path.is_dir():
                self._client.log_artifacts(info.run_id, str(path), path.name)
            elif path.exists():
                self._client.log_artifact(info.run_id, str(path))
        self.set_status(info, run["status"])

    def _set_aside(self, info: Any, key: str) -> None:
        """Retire a run so that a new one can take its key. A resumed study has new values, and MLflow keeps the old."""
        self._client.set_terminated(info.run_id, self._tags[info.run_id].get(ENDED_AS, "FINISHED"))
        self._client.set_tag(info.run_id, KEY, f"{key}, earlier")
        del self._runs[key]

    def _pages(self, info: Any, root: dict[str, Any]) -> dict[str, str]:
        """Return the links to show. A sweep gets saved views, since MLflow's default table hides its cells."""
        runs = f"/#/experiments/{self._experiment}/runs"
        if not root["views"]:
            return {"page": f"{runs}/{info.run_id}?workflowType=machine_learning"}
        links = []
        for number, view in enumerate(root["views"]):
            name = info.run_id + (f"-{number}" if number else "")
            state = {**view["state"], "searchFilter": f"tags.`{PARENT}` = '{info.run_id}'{view['filter']}"}
            saved = {
                "name": f"{view['name']}, {info.run_id[:6]}",
                "createdAt": info.start_time,
                "state": json.dumps(state),
            }
            self._client.set_experiment_tag(self._experiment, f"mlflow.sharedViewState.{name}", json.dumps(saved))
            links.append(
                f"{runs}?workflowType=machine_learning&viewStateShareKey={name}"
                + "&compareRunsMode=CHART" * bool(number)
            )
        return dict(zip(("page", "charts"), links, strict=False))

    def fail_unfinished(self) -> None:
        """End the runs that are under way, once MLflow has refused something and no more will be written."""
        self.look_again()
        for info in self._runs.values():
            if info.status == "RUNNING":
                self.set_status(info, "FAILED")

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


def is_transient(error: Exception, uri: str) -> bool:
    """Whether the error is transient, so that trying again may help."""
    text, code = str(error), getattr(error, "error_code", "")
    if not uri.startswith("http"):
        return bool(
            re.search(r"database is locked|could not connect|connection (refused|failed|reset)|gone away", text, re.I)
        )
    refusals = (
        "PERMISSION_DENIED",
        "UNAUTHENTICATED",
        "CUSTOMER_UNAUTHORIZED",
        "INVALID_PARAMETER_VALUE",
        "ENDPOINT_NOT_FOUND",
    )
    is_refused = code in refusals or re.search(r"error code 40[0-5]\b|\b40[0-5] Client Error|CERTIFICATE_VERIFY", text)
    return not is_refused and (bool(code) or isinstance(error, OSError))


class Session:
    """Writes each run as it comes, and waits out a server that is away."""

    def __init__(self, uri: str) -> None:
        self._uri, self._is_away = uri, False
        self._writer: Writer | None = None
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._ended = threading.Event()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        for line in sys.stdin:
            self._lines.put(line)
        self._ended.set()
        self._lines.put("")

    def run(self) -> None:
        self._persist(lambda writer: None)
        try:
            while (line := self._lines.get()).endswith("\n"):
                self._persist(lambda writer, line=line: writer.write(json.loads(line)))  # type: ignore[misc]
                report(written=True)
        except Exception as error:
            if self._writer and not is_transient(error, self._uri):
                with contextlib.suppress(Exception):  # the first error is the one to report
                    self._writer.fail_unfinished()
            raise
        if self._writer and self._writer.root_status == "RUNNING":
            self._persist(lambda writer: writer.set_status(writer.root, "KILLED"))

    def _persist(self, act: Callable[[Writer], None]) -> None:
        pause, deadline, has_failed = 0.25, math.inf, False
        while True:
            try:
                self._writer = self._writer or Writer(self._uri, sys.argv[1], Path(sys.argv[2]))
                if has_failed:
                    self._writer.look_again()
                act(self._writer)
                break
            except Exception as error:
                if not is_transient(error, self._uri) or time.monotonic() > deadline:
                    raise
                if pause >= 2 and not self._is_away:  # a blip is not worth a message
                    self._is_away = True
                    report(away=f"{type(error).__name__}: {error}")
            if self._ended.is_set():
                deadline = min(deadline, time.monotonic() + LAST_TRIES)
                time.sleep(min(pause, 1.0))
            else:
                self._ended.wait(pause)
            pause, has_failed = min(2 * pause, LONGEST_PAUSE), True
        if self._is_away:
            self._is_away = False
            report(back=True)


def main() -> None:
    uri = os.environ["MLFLOW_TRACKING_URI"]
    try:
        Session(uri).run()
    except Exception as error:
        report(error=f"{type(error).__name__}: {error}", transient=is_transient(error, uri))


if __name__ == "__main__":
    REPORTS = os.dup(1)
    os.dup2(2, 1)  # MLflow prints links of its own
    gc.set_threshold(100_000)  # importing MLflow makes many objects and frees few
    main()
    os._exit(0)  # unloading MLflow takes longer than most of what was written
