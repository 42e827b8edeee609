"""Ways to drive the product that the benchmarks and the tests share."""

import os
import subprocess
import sys
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import psutil

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.sweep.cell import Cell
from orchestrator.sweep.chunk import run_chunk
from orchestrator.sweep.plan import Plan, plan_sweep
from orchestrator.tracking.tracker import QUIET
from simulators.arrays import Floats
from simulators.problem import Problem
from simulators.streams import Streams


def sample(problem: Problem, system: int, count: int, seed: int = 0) -> Floats:
    simulator = problem.simulator(Streams(seed, "test", range(1)))
    return simulator.sample(np.full((1, count), system), np.arange(count)[None])[0]


def plan(*arguments: str) -> Plan:
    catalogue = Catalogue()
    return plan_sweep(compose(list(arguments), catalogue), catalogue)


def run_cell(cell: Cell) -> dict[str, Floats]:
    """A planned cell's kept values, without Ray: each metric as (kept budget, replication)."""
    record = cell.record
    starts = range(0, record.replications, record.chunk_size)
    chunks = [run_chunk(cell.experiment, range(at, min(at + record.chunk_size, record.replications))) for at in starts]
    return dict(zip(record.metrics, np.concatenate([chunk.kept for chunk in chunks], axis=-1), strict=True))


def user_environment(**extra: str) -> dict[str, str]:
    """As in a user's shell: nothing tells Ray or MLflow that this is a test, or to keep quiet."""
    hidden = ("PYTEST", "RAY_", "MLFLOW_", "_MLFLOW", "DO_NOT_TRACK")
    return {key: value for key, value in os.environ.items() if key != "CI" and not key.startswith(hidden)} | extra


class Command:
    """The real command, running. A mark in the environment finds its processes, even those that left its group."""

    def __init__(
        self,
        folder: str | Path,
        *arguments: object,
        prefix: Sequence[str | Path] = (),
        program: Sequence[str] = ("-m", "orchestrator"),
        **environment: str,
    ) -> None:
        self._mark = uuid.uuid4().hex
        self.seen: set[psutil.Process] = set()
        self._log = Path(folder) / f"{self._mark}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, sys.executable, *program, *map(str, arguments)],
                cwd=folder,
                env=user_environment(TEST_MARK=self._mark, **environment),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    @property
    def text(self) -> str:
        return self._log.read_text()

    def processes(self) -> list[psutil.Process]:
        # Ray overwrites a worker's environment with its title, so workers are found as descendants.
        found = set(self.seen)
        for process in psutil.process_iter(["environ"]):
            if (process.info["environ"] or {}).get("TEST_MARK") == self._mark:
                found.add(process)
        for process in list(found):
            try:
                found.update(process.children(recursive=True))
            except psutil.NoSuchProcess:
                continue
        self.seen = found
        return [process for process in found if _is_alive(process)]

    def watch(self) -> None:
        """Wait for the end, and note the processes that start meanwhile."""
        while self.process.poll() is None:
            self.processes()
            time.sleep(0.3)

    def finish(self, status: int = 0) -> str:
        try:
            self.process.wait(300)
        finally:
            self.process.kill()
        assert self.process.returncode == status, self.text
        return self.text


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def mlflow_runs(uri, experiment):
    """The client, the parent runs and the child runs."""
    os.environ.update(QUIET)  # before the import, or MLflow sends telemetry
    from mlflow import MlflowClient

    client = MlflowClient(uri if isinstance(uri, str) else f"sqlite:///{uri}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return client, [run for run in runs if run not in children], children
