"""A real Ray cluster and a real MLflow server on loopback, set up so that they contact nobody."""

import contextlib
import re
import shutil
import socket
import tempfile
import urllib.request
from pathlib import Path

import psutil

from benchmarks.driving import Command, wait_for
from orchestrator.bootstrap import cache_folder


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def kill(command):
    """The command and all that it started, at once, as when a machine is lost."""
    for process in command.processes():
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    command.process.wait()


# Adds a node with so many CPUs whenever a file appears, and answers with its raylet's process id.
CLUSTER = """
import itertools, pathlib, time
from ray.cluster_utils import Cluster
small = {"object_store_memory": 80_000_000, "include_log_monitor": False}
notice_soon = {"health_check_period_ms": 500, "health_check_initial_delay_ms": 0}
head = {"num_cpus": 0, "include_dashboard": False, "no_monitor": True}
cluster = Cluster(True, head_node_args={**small, **head, "_system_config": notice_soon})
print("address", cluster.address, flush=True)
for number in itertools.count():
    while not pathlib.Path(f"add-{number}").exists():
        time.sleep(0.05)
    node = cluster.add_node(num_cpus=int(pathlib.Path(f"add-{number}").read_text()), wait=False, **small)
    print(f"node {number} is", node.all_processes["raylet"][0].process.pid, flush=True)
"""


class Cluster:
    """With token auth on, and in a folder that holds nothing of the project under test."""

    def __init__(self):
        self.folder, self._nodes = Path(tempfile.mkdtemp(dir="/tmp")), 0
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}")  # or the head asks the cloud metadata addresses
        self.client = {"RAY_AUTH_TOKEN": "a" * 64, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
        quiet = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
        places = {"HOME": str(self.folder), "RAY_TMPDIR": str(self.folder), "NUMBA_CACHE_DIR": str(cache_folder())}
        self._command = Command(self.folder, program=("-c", CLUSTER), **places, **quiet, **self.client)

    def _answer(self, pattern):
        wait_for(lambda: re.search(pattern, self._command.text) or self._command.process.poll() is not None)
        assert self._command.process.poll() is None, self._command.text
        return re.search(pattern, self._command.text)[1]

    @property
    def address(self):
        return self._answer(r"address (\S+)")

    def add(self, cpus=1):
        """Returns a function that lists the new node's processes."""
        (draft := self.folder / "draft").write_text(str(cpus))
        draft.rename(self.folder / f"add-{self._nodes}")
        raylet = psutil.Process(int(self._answer(rf"node {self._nodes} is (\d+)")))
        self._nodes += 1
        return lambda: [raylet, *raylet.children(recursive=True)]

    def close(self):
        kill(self._command)
        shutil.rmtree(self.folder, ignore_errors=True)


class MlflowServer:
    def __init__(self, folder):
        self._folder, self._port, self._command = folder, free_port(), None
        self.uri = f"http://127.0.0.1:{self._port}"

    def start(self):
        quiet = {
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "MLFLOW_MODEL_CATALOG_URI": "",
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        }
        self._folder.mkdir(exist_ok=True)
        self._command = Command(
            self._folder, "ui", "--port", self._port, "--workers", 1, program=("-m", "mlflow"), **quiet
        )
        wait_for(self._answers)

    def _answers(self):
        assert self._command.process.poll() is None, self._command.text
        try:
            return urllib.request.urlopen(f"{self.uri}/health", timeout=5).status == 200
        except OSError:
            return False

    def stop(self):
        if self._command is not None:
            kill(self._command)

    @property
    def is_up(self):
        return self._command is not None and self._command.process.poll() is None
