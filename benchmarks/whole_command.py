"""The real command, with Ray, the store and MLflow."""

import contextlib
import math
import multiprocessing
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.driving import Command, plan
from benchmarks.measure import timed
from orchestrator.cluster import ray_internals
from orchestrator.cluster.pool import open_pool
from orchestrator.config.schema import ClusterConfig
from orchestrator.results.curves import CellResult
from orchestrator.results.manifest import Manifest
from orchestrator.results.store import Store
from orchestrator.sweep.cell import Cell
from orchestrator.sweep.chunk import run_chunk
from orchestrator.sweep.jobs import chunk_job
from orchestrator.user.code.files import Code

TINY = ("+sweep=robust", "policies=[equal,mkg]", "replications=10")
QUEUES = ("+sweep=demo", "problems=queue", "policies=[equal,ocba]")
# The least that a program can do to start Ray with two actors and log one run, without contacting outside hosts.
# It loads the adapter by file, as importing it would load the whole product.
BARE = """
import os, runpy, sys
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0", MLFLOW_DISABLE_TELEMETRY="true",
    RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9/", MLFLOW_MODEL_CATALOG_URI="", RAY_AUTH_TOKEN="a" * 64)
import mlflow, ray
adapter = runpy.run_path(sys.argv[1])
with adapter["without_helpers"](adapter["API_SERVER"]):
    ray.init(address="local", include_dashboard=False, num_cpus=2)
Actor = ray.remote(type("Actor", (), {"answer": lambda self: 1}))
actors = [Actor.remote(), Actor.remote()]
ray.get([actor.answer.remote() for actor in actors])
mlflow.set_tracking_uri("sqlite:///mlflow.db")
with mlflow.start_run():
    mlflow.log_metric("pcs", 1)
"""


def _run(folder: str, *arguments: str, **options: object) -> tuple[float, float]:
    """Seconds, and the driver's largest memory in MB."""
    started, command, peak = time.perf_counter(), Command(folder, *arguments, **options), 0
    while command.process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, psutil.Process(command.process.pid).memory_info().rss)
        time.sleep(0.1)
    command.finish()
    return time.perf_counter() - started, peak / 1e6


def tiny() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        cold, _ = _run(folder, *TINY, NUMBA_CACHE_DIR=f"{folder}/cache")
        ours = min(_run(folder, *TINY, f"output={number}")[0] for number in range(2))
        bare = min(_run(folder, ray_internals.__file__, program=("-c", BARE))[0] for _ in range(2))
    yield f"a tiny sweep: {ours:.1f} s against {bare:.1f} s for bare Ray and MLflow, {ours / bare:.2f}× (target at most 1.5×)"
    yield f"the same on a cold machine, compiling its kernels: {cold:.1f} s"


def _bare_loop(cells: list[Cell], processes: int) -> float:
    """Seconds for the same chunks with no Ray, store, MLflow, report or start-up."""
    chunks = [
        (cell.experiment, range(at, min(at + cell.record.chunk_size, cell.record.replications)))
        for cell in cells
        for at in range(0, cell.record.replications, cell.record.chunk_size)
    ]
    for cell in cells:
        run_chunk(cell.experiment, range(2))  # so that the forks have their kernels
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return timed(lambda: pool.starmap(run_chunk, chunks, chunksize=1))[0]


def _sweep(replications: int, workers: int) -> tuple[float, float, bytes]:
    """Its seconds, those of them that a worker spent outside chunks, and its curves."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, _ = _run(folder, *QUEUES, f"replications={replications}", f"cluster.workers={workers}", "output=.")
        output = Path(folder)
        working = sum(CellResult.load(Store(output), cell).seconds.sum() for cell in Manifest.load(output).cells)
        return seconds, seconds - working / workers, (output / "curves.csv").read_bytes()


def _replications_for(seconds: float) -> int:
    """So that the sweep is as long on any machine."""
    sample = 100
    return sample * math.ceil(seconds / _bare_loop(plan(*QUEUES, f"replications={sample}").cells, 1))


def workers(seconds: float = 60) -> Iterator[str]:
    """All is run twice, in mirrored order, so that a steady drift in the machine's speed cancels."""
    size = _replications_for(seconds)
    cells = plan(*QUEUES, f"replications={size}").cells
    steps = {
        "one": lambda: _sweep(size, 1),
        "alone": lambda: (_bare_loop(cells, 1),),
        "start-up": lambda: _sweep(2, 1),
        "paired": lambda: (_bare_loop(cells, 2),),
        "two": lambda: _sweep(size, 2),
    }
    runs = defaultdict(list)
    for name in [*steps, *reversed(steps)]:
        runs[name].append(steps[name]())
    assert len({curves for *_, curves in runs["one"] + runs["two"]}) == 1, "the curves depend on the workers"
    one, alone, start_up, paired, two = (np.mean([run[0] for run in runs[name]]) for name in steps)
    idle_one, idle_two = (np.mean([run[1] for run in runs[name]]) for name in ("one", "two"))
    yield f"{size:,} replications, two workers against one: {two:.1f} s and {one:.1f} s, {one / two:.2f}× (target 1.8×)"
    yield f"of that, outside chunks: {idle_two:.1f} s and {idle_one:.1f} s"
    yield f"the machine's limit, two bare processes against one: {paired:.1f} s and {alone:.1f} s, {alone / paired:.2f}×"
    yield f"one worker against the bare loop, less {start_up:.1f} s of start-up: {(one - start_up) / alone - 1:+.0%} (target +10%)"


def workers_long() -> Iterator[str]:
    return workers(seconds=150)


def _tenfold(name: str, *sizes: tuple[str, ...]) -> str:
    sweep = ("+sweep=robust", "problems=gaussian", "policies=kg", "points=5", "budget=20", "quartiles_at=[]")
    with tempfile.TemporaryDirectory() as folder:
        (small, before), (large, after) = (_run(folder, *sweep, *size, f"output={at}") for at, size in enumerate(sizes))
    return f"ten times the {name}: {small:.0f} s to {large:.0f} s, {large / small:.1f}×; driver {before:.0f} to {after:.0f} MB"


def replications() -> Iterator[str]:
    yield _tenfold("replications", ("replications=200000",), ("replications=2000000",))


def cells() -> Iterator[str]:
    # With a prior the first stage is not used, so these cells differ in name alone.
    yield _tenfold(
        "cells", *(("replications=20", f"problems.gaussian.first_stage=range(2,{count + 2})") for count in (500, 5000))
    )


def driver() -> Iterator[str]:
    """The driver's own processor time to send a chunk out, take it back and store it."""
    (cell,), count = plan(*TINY, "policies=equal").cells, 400
    with tempfile.TemporaryDirectory() as folder, open_pool(ClusterConfig(workers=2), Code()) as pool:
        for chunks in (10, count):
            started = time.process_time()
            for number in range(chunks):
                pool.submit((number,), chunk_job, "name", cell.experiment, range(1))
            for (number,), content in pool.outcomes():
                Store(Path(folder)).put(f"cell/{number}", content)
        each = (time.process_time() - started) / count
    yield f"the driver spends {each * 1e3:.2f} ms on a chunk, so with chunks of 2 s it can feed {2 / each:,.0f} workers"
