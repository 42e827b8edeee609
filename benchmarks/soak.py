"""Sweeps and studies on a local cluster of several nodes, while actors, nodes, the driver and MLflow are killed."""

import contextlib
import json
import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.driving import Command, mlflow_runs
from benchmarks.services import Cluster, MlflowServer, kill
from orchestrator.study.journal import Journal

MODEL = """
import os, time
def simulate(x, rng):
    with open({log!r}, "a") as log:
        log.write(f"{{os.getpid()}}\\n")
    time.sleep(float(os.environ.get("PAUSE", 0.02)))
    return x / 10 + rng.normal(size=8)[x]
"""
PROBLEM = {"simulate": "model.py:simulate", "alternatives": list(range(8)), "truth": [x / 10 for x in range(8)]}
RUNS = {
    "sweep": {
        "replications": 12,
        "budget": 60,
        "problems": {"own": {**PROBLEM, "seconds_per_call": 0.02}},
        "policies": ["equal", "kg"],
    },
    "study": {"budget": 1500, "problem": PROBLEM},
}
RESULTS = {"sweep": "curves.csv", "study": "observations.csv"}
VICTIMS = {"actor": 12, "node": 3, "driver": 3, "MLflow": 2}  # how often each is hit
NODES = 3


class _Soak:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.rng, self.kills = folder, random.Random(seed), Counter[str]()
        self.cluster, self.server, self.log = Cluster(), MlflowServer(folder / "server"), folder / "calls.log"
        self.nodes = [self.cluster.add() for _ in range(NODES)]
        self.commands: list[Command] = []
        self.server.start()
        self.log.touch()
        (folder / "model.py").write_text(MODEL.format(log=str(self.log)))
        for kind, config in RUNS.items():
            (folder / "conf" / kind).mkdir(parents=True)
            (folder / "conf" / kind / f"{kind}_soak.yaml").write_text(json.dumps({**config, "report": False}))

    def start(self, kind: str, seed: int) -> Command:
        keys = (
            f"cluster.address={self.cluster.address}",
            f"tracking.uri={self.server.uri}",
            f"tracking.experiment={kind}{seed}",
        )
        arguments = f"+{kind}={kind}_soak", f"seed={seed}", f"output={kind}{seed}", *keys
        self.commands.append(Command(self.folder, *arguments, **self.cluster.client))
        return self.commands[-1]

    def run(self, kind: str, seed: int, most_kills: int) -> None:
        """Each kill waits for a new call, so that it hits work under way."""
        command, chunks = self.start(kind, seed), dict[Path, int]()
        while self.kills.total() < most_kills and command.process.poll() is None:
            size = self.log.stat().st_size
            time.sleep(self.rng.uniform(0.2, 1.2))
            if self.log.stat().st_size == size:
                continue
            (victim,) = self.rng.choices(list(VICTIMS), list(VICTIMS.values()))
            if victim == "driver":
                command.process.kill()
                command.process.wait()
                chunks = {
                    path: path.stat().st_mtime_ns for path in self.folder.glob(f"{kind}{seed}/store/*/*.npz")
                } | chunks
                command = self.start(kind, seed)
            elif not self._hit(victim, command.process.pid):
                continue
            self.kills[victim] += 1
        self._revive_mlflow()
        command.finish()
        assert all(path.stat().st_mtime_ns == written for path, written in chunks.items()), "a stored chunk was redone"

    def _hit(self, victim: str, driver: int) -> bool:
        if victim == "MLflow":
            if not (was_up := self.server.is_up):
                self._revive_mlflow()
            else:
                self.server.stop()
            return was_up
        try:
            if victim == "actor":
                if (pid := int(self.log.read_text().split()[-1])) != driver:  # which replays a call as it resumes
                    psutil.Process(pid).kill()
                return pid != driver
            processes = self.nodes.pop(self.rng.randrange(NODES))()
        except psutil.NoSuchProcess:
            return False
        for process in processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.nodes.append(self.cluster.add())
        return True

    def _revive_mlflow(self) -> None:
        if not self.server.is_up:
            self.server.start()

    def check(self, kind: str, seed: int) -> int:
        """Against an undisturbed run. Returns 1 if it took one more command to complete MLflow."""
        arguments = f"+{kind}={kind}_soak", f"seed={seed}", f"output=calm_{kind}{seed}", "tracking.enabled=false"
        Command(self.folder, *arguments, "cluster.workers=1", PAUSE="0").finish()
        ours, calm = (self.folder / f"{start}{kind}{seed}" / RESULTS[kind] for start in ("", "calm_"))
        assert ours.read_bytes() == calm.read_bytes(), f"{ours} differs"
        for path in self.folder.glob(f"{kind}{seed}/store/*/journal.bin"):
            calls = [
                call
                for batch in Journal(path).batches()
                for call in zip(batch.calls.systems, batch.calls.visits, strict=True)
            ]
            assert len(calls) == len(set(calls)) == RUNS[kind]["budget"], "a journaled call was repeated"
        if again := "is not being updated" in self.commands[-1].text:
            self.start(kind, seed).finish()
        client, (parent,), children = mlflow_runs(self.server.uri, f"{kind}{seed}")
        assert [run.info.status for run in (parent, *children)] == ["FINISHED"] * (3 if kind == "sweep" else 1)
        for run, metric, points in [(each, "pcs", 21) for each in children] or [(parent, "alternative_mean", 8)]:
            assert len(client.get_metric_history(run.info.run_id, metric)) == points
        return again


def soak(seed: int = 0) -> Iterator[str]:
    """SOAK_KILLS sets their number."""
    most_kills, started, runs, repeated = int(os.environ.get("SOAK_KILLS", 200)), time.monotonic(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        trial = _Soak(Path(folder), seed)
        try:
            while trial.kills.total() < most_kills:
                kind = list(RUNS)[runs % 2]
                trial.run(kind, runs, most_kills)
                repeated += trial.check(kind, runs)
                runs += 1
                yield f"{kind} {runs} is whole, after {dict(trial.kills)} kills in all"
            time.sleep(20)
            left = [process for command in trial.commands for process in command.processes()]
            left += [process for node in trial.nodes for process in node() if process.name().startswith("ray::Worker")]
            assert not left, f"these are left: {left}"
        finally:
            for command in trial.commands:
                kill(command)
            trial.cluster.close()
            trial.server.stop()
    yield (
        f"{trial.kills.total()} kills over {runs} runs in {(time.monotonic() - started) / 60:.0f} minutes: no byte differs, no "
        f"journaled call was repeated, and no process is left. {repeated} needed the command again to complete MLflow"
    )
