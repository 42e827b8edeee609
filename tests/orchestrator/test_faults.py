"""Faults against real processes. Each must hit work in progress, and must leave no trace in the results."""

import os
import random
import re
import signal
import subprocess
import time

import filelock
import psutil
import pytest

from benchmarks.services import Cluster, MlflowServer, free_port, kill
from orchestrator.console import counted
from tests.helpers import Command, mlflow_runs, rows, wait_for

# A worker that finds the file `hold` names itself in `held`, and waits in the middle of its chunk.
MODEL = """
import os, time
from pathlib import Path
import orchestrator
from helper import NOISE

def simulate(alternative, rng):
    signals = Path({signals!r})
    (signals / "seen" / str(os.getpid())).write_text(orchestrator.__file__)
    while (signals / "hold").exists():
        (signals / "held" / str(os.getpid())).touch()
        time.sleep(0.01)
    time.sleep(0.001)
    return alternative + NOISE * rng.normal()
"""
SWEEP = """
replications: 20
report: false
budget: 30
problems:
  mine: {simulate: "model.py:simulate", alternatives: [0, 0.5, 1], truth: [0, 0.5, 1], seconds_per_call: 0.03}
policies: [equal, kg]
"""
CHUNKS = 20
ONE = "cluster.workers=1"  # where the number does not matter: each worker takes seconds to start


class Project:
    def __init__(self, folder):
        self.folder, self.output, self._commands = folder, folder / "outputs/mine", []
        for name in ("conf/sweep", "held", "seen"):
            (folder / name).mkdir(parents=True)
        (folder / "model.py").write_text(MODEL.format(signals=str(folder)))
        (folder / "helper.py").write_text("NOISE = 1\n")
        (folder / "conf/sweep/mine.yaml").write_text(SWEEP)

    def start(self, *arguments, **options):
        self._commands.append(Command(self.folder, "+sweep=mine", *arguments, **options))
        return self._commands[-1]

    def chunks(self):
        return {path: path.stat().st_mtime_ns for path in self.output.glob("store/*/*.npz")}

    def hold(self, workers=1):
        """The workers that are now stuck inside a chunk."""
        (self.folder / "hold").touch()

        def stuck():
            pids = [int(path.name) for path in (self.folder / "held").iterdir() if psutil.pid_exists(int(path.name))]
            return pids if len(pids) >= workers else None

        return wait_for(stuck)

    def release(self):
        (self.folder / "hold").unlink()
        time.sleep(0.1)
        for path in (self.folder / "held").iterdir():
            path.unlink()

    def assert_clean(self, clean, uri=None):
        assert (self.output / "curves.csv").read_bytes() == clean
        client, (parent,), children = mlflow_runs(uri or self.folder, "mine")
        assert sorted(run.info.run_name for run in children) == ["equal on mine", "kg on mine"]
        assert {run.info.status for run in [parent, *children]} == {"FINISHED"}
        for run in children:
            assert sorted(point.step for point in client.get_metric_history(run.info.run_id, "pcs")) == list(
                range(15, 31)
            )

    def close(self):
        for command in self._commands:
            kill(command)


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "a project")
    yield project
    project.close()


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """The curves of an undisturbed run, made once for all of pytest's processes."""
    folder = (
        tmp_path_factory.getbasetemp().parent if "PYTEST_XDIST_WORKER" in os.environ else tmp_path_factory.getbasetemp()
    )
    with filelock.FileLock(folder / "clean.lock"):
        if not (folder / "clean").exists():
            Project(folder / "clean").start("tracking.enabled=false").finish()
    assert len(list(folder.glob("clean/outputs/mine/store/*/*.npz"))) == CHUNKS
    return (folder / "clean/outputs/mine/curves.csv").read_bytes()


def test_an_actor_is_killed_repeatedly(project, clean):
    command = project.start()
    for kills in range(1, 4):
        victim = project.hold()[0]
        os.kill(victim, signal.SIGKILL)
        wait_for(lambda kills=kills: command.text.count("A worker was lost") == kills)
        (project.folder / "held" / str(victim)).unlink()
    project.release()
    command.finish()
    project.assert_clean(clean)


def test_a_cluster_loses_a_node_and_gains_one(project, clean):
    cluster = Cluster()
    try:
        lost, _ = cluster.add(), cluster.add()
        (project.folder / "hold").touch()
        command = project.start(RAY_ADDRESS=cluster.address, **cluster.client)
        assert set(project.hold(workers=2)) & {process.pid for process in lost()}
        for process in lost():
            process.kill()
        wait_for(lambda: "A worker was lost" in command.text)
        (project.folder / "helper.py").write_text("raise SystemExit('a new node must get the code from the driver')")
        joined = cluster.add()
        wait_for(lambda: {process.pid for process in joined()} & set(project.hold()))
        project.release()
        command.finish()
        project.assert_clean(clean)
        assert all(path.read_text().startswith(str(cluster.folder)) for path in (project.folder / "seen").iterdir())

        (project.folder / "helper.py").write_text("NOISE = 2\n")
        there = f"cluster.address={cluster.address}", "tracking.enabled=false"
        text = project.start(*there, "cluster.gpus=1", "cluster.patience=2", **cluster.client).finish(status=1)
        assert "Each needs 1 CPU and 1 GPU. The most on any node is 1 CPU and 0 GPU" in text
        (record := project.folder / "older/scipy-0.1.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text("Name: scipy\nVersion: 0.1\n")
        text = project.start(*there, PYTHONPATH=str(record.parent), **cluster.client).finish(status=2)
        assert re.search(r"has scipy [\d.]+, and the driver has 0.1", text)
        text = project.start(*there, **cluster.client | {"RAY_AUTH_TOKEN": "b" * 64}).finish(status=2)
        assert "token" in text.lower()
        assert "Traceback" not in text
    finally:
        cluster.close()


KILLED_WHILE_WRITING = """
import os, pathlib, runpy, signal
replace, stored = pathlib.Path.replace, []
def dying(draft, path):
    stored.append(path.suffix)
    if stored.count(".npz") == 4:
        os.truncate(draft, 100)
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(draft, path)
pathlib.Path.replace = dying
runpy.run_module("orchestrator", run_name="__main__")
"""


def test_the_driver_is_killed_and_chunks_are_damaged(project, clean):
    command = project.start(program=("-c", KILLED_WHILE_WRITING))
    command.finish(status=-signal.SIGKILL)
    assert (len(project.chunks()), len(list(project.output.glob("store/*/.*.partial")))) == (3, 1)

    command, moment = project.start(), random.Random(0)
    wait_for(lambda: len(project.chunks()) >= CHUNKS // 2)
    time.sleep(moment.uniform(0, 0.1))
    command.process.kill()
    command.finish(status=-signal.SIGKILL)
    before = project.chunks()
    assert len(before) < CHUNKS

    truncated, flipped, swapped, source = sorted(before)[:4]
    truncated.write_bytes(truncated.read_bytes()[:-40])
    flipped.write_bytes(flipped.read_bytes()[:400] + bytes(8) + flipped.read_bytes()[408:])
    swapped.write_bytes(source.read_bytes())
    assert sum(map(int, re.findall(r"(\d+)/20", project.start("dry_run=true").finish()))) == 2 * (len(before) - 3)
    text = project.start(ONE).finish()
    assert "3 stored files are damaged" in text
    assert f"{len(before) - 3} chunks stored, {CHUNKS - len(before) + 3} to run" in text
    assert {path for path in before if project.chunks()[path] != before[path]} == {truncated, flipped, swapped}
    assert not list(project.output.rglob("*.partial"))
    project.assert_clean(clean)


def test_ctrl_c_and_sigterm(project, clean):
    for number, send in ((signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)):
        (project.folder / "hold").touch()
        command = project.start(ONE)
        project.hold()
        wait_for(lambda: _parent_status(project) == "RUNNING")
        assert len(command.processes()) > 4
        send(command.process.pid, number)
        text = command.finish(status=128 + number)
        assert "run the same command again to resume" in text
        assert "Traceback" not in text
        assert command.processes() == []
        assert _parent_status(project) == "KILLED"
        project.release()
    project.start(ONE).finish()
    project.assert_clean(clean)


def _parent_status(project):
    if (project.folder / "mlflow.db").exists():
        try:
            return next((run.info.status for run in mlflow_runs(project.folder, "mine")[1]), None)
        except AttributeError:  # no experiment yet
            return None
    return None


def test_the_mlflow_server_is_down_dies_or_has_runs_deleted(project, clean, tmp_path):
    server = MlflowServer(tmp_path / "server")
    uri = "tracking.uri=" + server.uri.replace("//", "//alice:s3cr%40t@")
    try:
        server.start()
        (project.folder / "hold").touch()
        command = project.start(uri, ONE)
        project.hold()
        wait_for(lambda: _has_run(server.uri))
        server.stop()
        project.release()
        said = [command.finish(), project.start(uri).finish()]
        assert [text.count("is not being updated") for text in said] == [1, 1]

        server.start()
        said.append(project.start(uri).finish())
        project.assert_clean(clean, server.uri)
        client, (parent,), children = mlflow_runs(server.uri, "mine")
        assert re.search(f"{server.uri}/#/experiments/{parent.info.experiment_id}/.*{parent.info.run_id}", said[-1])
        client.delete_run(children[0].info.run_id)
        client.delete_experiment(parent.info.experiment_id)
        project.start(uri).finish()
        project.assert_clean(clean, server.uri)
        assert "curves.csv" in [artifact.path for artifact in client.list_artifacts(parent.info.run_id)]
    finally:
        server.stop()
    files = [path for folder in (project.folder, tmp_path / "server") for path in folder.rglob("*") if path.is_file()]
    assert [path for path in files if b"s3cr" in path.read_bytes() or b"alice" in path.read_bytes()] == []


def _has_run(uri):
    try:
        return mlflow_runs(uri, "mine")[1]
    except AttributeError:
        return False


def test_the_disk_fills_up(project, clean):
    project.output.mkdir(parents=True)
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=60k", "tmpfs", project.output], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        text = project.start(ONE, "tracking.enabled=false").finish(status=1)
        assert re.search(r"error: cannot write .*npz: No space left on device", text)
        assert "Traceback" not in text
        stored = len(project.chunks())
        subprocess.run(["mount", "-o", "remount,size=20m", project.output], check=True)
        assert f"{counted(stored, 'chunk')} stored" in project.start(ONE).finish()
        assert 0 < stored < CHUNKS
        project.assert_clean(clean)
    finally:
        subprocess.run(["umount", "--lazy", project.output], check=True)


def test_two_sweeps_share_a_new_store_but_not_an_output_folder(project, clean, tmp_path):
    (project.folder / "hold").touch()
    long_folder = tmp_path / ("long" * 30)
    long_folder.mkdir()
    one_cpu = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    first = project.start()
    second = project.start("output=else where", "tracking.experiment=other", prefix=one_cpu, TMPDIR=str(long_folder))
    wait_for(lambda: {process.pid for process in second.processes()} & set(project.hold()))
    assert "another run is writing to outputs/mine" in project.start().finish(status=2)
    project.release()
    workers = {int(path.name) for path in (project.folder / "seen").iterdir()}
    assert len(workers & {process.pid for process in second.processes()}) == 1
    assert "not being updated" not in first.finish() + second.finish()
    project.assert_clean(clean)
    assert (project.folder / "else where/curves.csv").read_bytes() == clean
    assert len(mlflow_runs(project.folder, "other")[2]) == 2


BROKEN_POLICY = "class Broken:\n    def choose(self, belief, rng):\n        raise KeyError('my own fault')\n"


def test_a_failing_cell_and_only_new_work_is_done(project, clean):
    (project.folder / "broken.py").write_text(BROKEN_POLICY)
    broken = "+policies.broken._target_=broken.Broken"
    text = project.start(broken, "replications=5", ONE).finish(status=1)
    assert "broken on mine failed, and the other cells go on" in text
    assert {(row["policy"], row["n"]) for row in rows(project.output / "curves.csv")} == {("equal", "5"), ("kg", "5")}
    (failed,) = [run for run in mlflow_runs(project.folder, "mine")[2] if run.info.status == "FAILED"]
    assert "my own fault" in failed.data.tags["error"]

    quiet, before = "tracking.enabled=false", project.chunks()
    text = project.start(broken, "replications=5", "fail_fast=true", quiet, ONE).finish(status=1)
    assert "error: broken on mine failed" in text
    project.start(quiet, ONE).finish()
    assert (project.output / "curves.csv").read_bytes() == clean
    assert project.chunks().items() >= before.items()
    assert "5-6.npz" in {path.name for path in project.chunks()}

    assert "Nothing is left to run" in project.start("dry_run=true").finish()
    (project.folder / "helper.py").write_text("NOISE = 2\n")
    assert project.start("dry_run=true").finish().count(" 0/20") == 2


def test_an_address_where_nothing_answers_is_named(project):
    text = project.start(f"cluster.address=127.0.0.1:{free_port()}", "tracking.enabled=false").finish(status=2)
    assert "no Ray cluster answers" in text
