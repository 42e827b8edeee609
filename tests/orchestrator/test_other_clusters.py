"""Rays that are not ours: a cluster that loses nodes, and one that the calling program started."""

import re
import time

import pytest

from benchmarks.services import Cluster, kill
from tests.helpers import Command, wait_for

MODEL = """
import os, pathlib, time
def simulate(x, rng):
    folder = pathlib.Path({folder!r})
    with (folder / "pids").open("a") as log:
        log.write(f"{{os.getpid()}}\\n")
    all_are_up = (folder / "alone").exists() or len(set((folder / "pids").read_text().split())) >= 3
    if x == 0 and all_are_up and (folder / "hold").exists():
        (folder / "hold").rename(folder / "held")
        time.sleep(300)
    if x == 99:
        with (folder / "crashes").open("a") as log:
            log.write("x")
        os._exit(1)
    time.sleep(0.3 * (folder / "slow").exists())
    return x + rng.normal()
"""
BARE = ("tracking.enabled=false", "report=false")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "conf/sweep").mkdir()
    (tmp_path / "model.py").write_text(MODEL.format(folder=str(tmp_path)))
    problem = "{simulate: 'model.py:simulate', alternatives: [1, 2, 3, 0], truth: [1, 2, 3, 0]}"
    (tmp_path / "conf/study/own.yaml").write_text(f"budget: 40\nproblem: {problem}")
    (tmp_path / "conf/sweep/mine.yaml").write_text(
        f"{{budget: 20, replications: 1, policies: equal, problems: {{p: {problem}}}}}"
    )
    return tmp_path


@pytest.fixture
def cluster():
    cluster = Cluster()
    yield cluster
    cluster.close()


def test_a_node_with_idle_actors_is_lost_and_no_call_is_blamed(folder, cluster):
    # With one loss allowed, any blame on the call would end the study.
    lenient = "import orchestrator.study.ray_executor as c, runpy; c.MOST_LOSSES = c.LOSSES_OF_A_BATCH = 1; "
    program = ("-c", lenient + "runpy.run_module('orchestrator', run_name='__main__')")
    lost = cluster.add(cpus=3)
    (folder / "hold").touch()
    (folder / "slow").touch()
    arguments = (
        "+study=own",
        *BARE,
        "problem.first_stage=25",
        "budget=100",
        "cluster.workers=3",
        f"cluster.address={cluster.address}",
    )
    command = Command(folder, *arguments, program=program, **cluster.client)
    try:
        wait_for((folder / "held").exists)
        (folder / "slow").unlink()
        cluster.add(cpus=1)
        wait_for(lambda: time.time() - (folder / "pids").stat().st_mtime > 1)  # the other two are idle by then
        for process in lost():
            process.kill()
        text = command.finish()
    finally:
        kill(command)
    assert "A worker was lost" in text
    assert "100 observations" in text


@pytest.mark.parametrize(("run", "key"), [("+study=own", "problem"), ("+sweep=mine", "problems.p")])
def test_a_call_that_kills_its_worker_kills_no_more_than_are_allowed(folder, run, key):
    fewer = "import orchestrator.cluster.pool as p, runpy; p.MOST_LOSSES = 3; "
    fewer += "p.Pool.submit.__kwdefaults__['most_losses'] = 3; "
    program = ("-c", fewer + "runpy.run_module('orchestrator', run_name='__main__')")
    arguments = (run, *BARE, "cluster.workers=1", f"{key}.alternatives=[1,2,3,99]")
    text = Command(folder, *arguments, program=program).finish(status=1)
    assert re.search(r"its worker died 3 times. The last time, Ray said: .*worker process has died", text)
    assert (folder / "crashes").read_text() == "xxx"


IN_A_NOTEBOOK = """
import os, sys, time, orchestrator
token = os.environ.pop("RAY_AUTH_TOKEN")
assert orchestrator.select_best(lambda x, rng: x + rng.random(), [1, 2], 10, workers=1).selected == 1

os.environ["RAY_AUTH_TOKEN"] = token
import ray
from orchestrator.cluster import bootstrap_actor, pool
ray.init(address=sys.argv[1])
# As on a node that lacks this checkout.
pool.project_files = lambda: [("/nowhere" + here, *rest) for here, *rest in bootstrap_actor.project_files()]
def says_where(x, rng):
    raise ValueError(sys.modules["orchestrator"].__file__)
try:
    orchestrator.select_best(says_where, [1, 2], 10, workers=1)
except orchestrator.SimulatorError as error:
    kept = error
assert "/shipped/" in str(kept), kept
pool.project_files = bootstrap_actor.project_files
for _ in range(100):
    time.sleep(0.1)
    if ray.available_resources().get("CPU") == 1:
        break
else:
    sys.exit("its actors were kept")
assert orchestrator.select_best(lambda x, rng: x + rng.random(), [1, 2], 10, workers=1).selected == 1
try:
    orchestrator.run_sweep("mine", "cluster.cpus=2", "cluster.patience=1", "tracking.enabled=false")
except RuntimeError as error:
    print(error)
assert ray.is_initialized()
"""


def test_after_a_private_ray_the_caller_starts_their_own_and_gets_it_back_whole(folder, cluster):
    cluster.add()
    text = Command(folder, cluster.address, program=("-c", IN_A_NOTEBOOK), **cluster.client).finish()
    assert "no worker could be placed" in text


def test_nothing_of_a_private_ray_outlives_a_killed_driver(folder):
    (folder / "hold").touch()
    (folder / "alone").touch()
    command = Command(folder, "+study=own", *BARE, "cluster.workers=1")
    wait_for((folder / "held").exists)
    assert len(command.processes()) > 5
    command.process.kill()
    try:
        wait_for(lambda: not command.processes(), seconds=10)
    finally:
        kill(command)
