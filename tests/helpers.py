"""Ways to drive the product that several test files share."""

import csv
import os
import subprocess
import sys
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import pytest

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.sampling.chunk import Experiment, run_chunk
from orchestrator.sampling.method import Method
from orchestrator.sweep.plan import plan_sweep
from policies.beliefs.correlated import CorrelatedBelief
from policies.beliefs.normal import NormalBelief
from policies.setting import NormalPrior, Setting
from simulators.streams import Streams

ROOT = Path(__file__).resolve().parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"
needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public data folder is absent")


def assert_mean(samples, expected, stderr=0.0, errors=4):
    """Within some standard errors, counting the expected value's own."""
    samples = np.ravel(samples)
    assert abs(samples.mean() - expected) <= errors * np.hypot(samples.std(ddof=1) / np.sqrt(len(samples)), stderr)


def sample(problem, system, count, seed=0):
    simulator = problem.simulator(Streams(seed, "test", range(1)))
    return simulator.sample(np.full((1, count), system), np.arange(count)[None])[0]


def truth(problem):
    return problem.simulator(Streams(0, "test", range(1))).truth()[0]


def normal_belief(mean, variance, noise, budget=100):
    mean, variance, noise = (np.atleast_2d(np.asarray(each, float)) for each in (mean, variance, noise))
    prior = NormalPrior(mean, variance, noise)
    return NormalBelief(Setting(*mean.shape, budget, prior=prior), prior)


def correlated_belief(mean, covariance, noise):
    """One replication, from (block, system) means and (block, system, system) covariances."""
    blocks, size = np.shape(mean)
    shape = {"alternatives": blocks, "scenarios": size} if blocks > 1 else {"alternatives": size}
    variance = np.einsum("bii->bi", covariance).reshape(1, -1)
    prior = NormalPrior(np.reshape(mean, (1, -1)), variance, np.asarray(noise, float))
    belief = CorrelatedBelief(Setting(replications=1, budget=100, prior=prior, **shape), prior)
    belief.covariance[0] = covariance
    return belief


def run(problem, policy, budgets, replications, seed=0, **options):
    """Each metric as (budget, replication)."""
    method = policy if isinstance(policy, Method) else Method(policy)
    experiment = Experiment(problem, method, tuple(budgets), seed, kept_budgets=tuple(budgets), **options)
    return dict(zip(experiment.metrics, run_chunk(experiment, range(replications)).kept, strict=True))


def plan(*arguments):
    catalogue = Catalogue()
    return plan_sweep(compose(list(arguments), catalogue), catalogue)


def run_cell(cell):
    """A planned cell's kept values, without Ray: each metric as (kept budget, replication)."""
    record = cell.record
    starts = range(0, record.replications, record.chunk_size)
    chunks = [run_chunk(cell.experiment, range(at, min(at + record.chunk_size, record.replications))) for at in starts]
    return dict(zip(record.metrics, np.concatenate([chunk.kept for chunk in chunks], axis=-1), strict=True))


def rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def user_environment(**extra):
    """As in a user's shell: nothing tells Ray or MLflow that this is a test, or to keep quiet."""
    hidden = ("PYTEST", "RAY_", "MLFLOW_", "_MLFLOW", "DO_NOT_TRACK")
    return {key: value for key, value in os.environ.items() if key != "CI" and not key.startswith(hidden)} | extra


class Command:
    """The real command, running. A mark in the environment finds its processes, even those that left its group."""

    def __init__(self, folder, *arguments, prefix=(), program=("-m", "orchestrator"), **environment):
        self._mark, self.seen = uuid.uuid4().hex, set()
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
    def text(self):
        return self._log.read_text()

    def processes(self):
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

    def watch(self):
        """Wait for the end, and note the processes that start meanwhile."""
        while self.process.poll() is None:
            self.processes()
            time.sleep(0.3)

    def finish(self, status=0):
        try:
            self.process.wait(300)
        finally:
            self.process.kill()
        assert self.process.returncode == status, self.text
        return self.text


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def mlflow_runs(uri, experiment):
    """The client, the parent runs and the child runs."""
    from mlflow import MlflowClient

    client = MlflowClient(uri if isinstance(uri, str) else f"sqlite:///{uri}/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
    return client, [run for run in runs if run not in children], children
