"""How well a study keeps many actors fed, shown on stand-ins that sleep."""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import numpy as np

from benchmarks.driving import Command
from orchestrator.cluster.pool import open_pool
from orchestrator.config.schema import ClusterConfig
from orchestrator.console import Progress
from orchestrator.questions.best import Best
from orchestrator.sampling.batch import Calls
from orchestrator.sampling.method import Method
from orchestrator.study import ray_executor
from orchestrator.study.executor import Timer
from orchestrator.study.journal import Journal
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.code.files import Code
from policies.race import Race
from simulators.problem import Problem, Simulator
from simulators.streams import Streams

SLEEPER = """
import random, time
def simulate(alternative, rng):
    started = time.time()
    time.sleep(random.SystemRandom().uniform({shortest}, {longest}))
    with open("calls.log", "a") as log:
        log.write(f"{{started}} {{time.time()}}\\n")
    return alternative + rng.normal() + rng.normal(size=500)[int(alternative * 10)]
"""


def _busy_share(alternatives: list[float], shortest: float, longest: float, *keys: str) -> str:
    """From when the last of 16 actors made its first call."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "conf/study").mkdir(parents=True)
        Path(folder, "sleeper.py").write_text(SLEEPER.format(shortest=shortest, longest=longest))
        Path(folder, "conf/study/sleep.yaml").write_text(
            f"problem: {{simulate: 'sleeper.py:simulate', alternatives: {alternatives}, delta: 0.5}}"
        )
        command = Command(folder, "+study=sleep", *keys, "cluster.workers=16", "tracking.enabled=false")
        command.process.wait()
        command.finish()
        calls = np.loadtxt(Path(folder, "calls.log"))
    under_way = [np.count_nonzero((calls[:, 0] <= start) & (start < calls[:, 1])) for start in calls[:, 0]]
    later = calls.clip(calls[np.equal(under_way, 16), 0].min())
    whole, steady = (np.diff(each).sum() / 16 / np.ptp(each) for each in (calls, later))
    return f"{len(calls):,} calls: {steady:.1%} busy once all have started, and {whole:.1%} from the first call"


def busy() -> Iterator[str]:
    yield "kg, sleeping 0.5 s, " + _busy_share([0, 0.1, 0.2, 0.3], 0.5, 0.5, "policy=kg", "budget=1200", "in_flight=16")
    alternatives = [number / 10 for number in range(500)]
    yield "race, sleeping 0.1 to 2 s, " + _busy_share(alternatives, 0.1, 2, "budget=20000", "confidence=0.95")


@dataclass(frozen=True, kw_only=True)
class _Dozing(Problem):
    """A stand-in that takes a millisecond a call, and no processor time."""

    labels: tuple[str, ...] = tuple(map(str, range(1000)))
    seconds: float = 1.0

    def simulator(self, streams: Streams) -> Simulator:
        return _Doze()


class _Doze(Simulator):
    def sample(self, systems: np.ndarray, visits: np.ndarray) -> np.ndarray:
        time.sleep(systems.size / 1000)
        return systems / 1000

    def truth(self) -> np.ndarray:
        return np.arange(1000) / 1000


def study_driver(actors: int = 32) -> Iterator[str]:
    """The driver's processor time, in all its threads, to send a batch out, take it back and journal it.

    Batches are kept short, so that a few actors send them as often as a great many would.
    """
    ray_executor.BATCH_SECONDS, ray_executor.MOST_BATCHES = 0.02, 10**6
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    stage = Stage(Best(_Dozing()), Method(Race()), 10**9, 1.0, Streams(0, "", range(1)))
    with tempfile.TemporaryDirectory() as folder, open_pool(ClusterConfig(workers=actors), Code()) as pool:
        record = Record([stage], Journal(Path(folder, "journal.bin")))
        timer = Timer([stage], None, Progress(None, 1, "", shown=False))
        executor = ray_executor.RayExecutor([stage], record, timer, lambda: pool, None)
        executor.submit(Calls("select", *np.divmod(np.arange(5_000_000), 5_000)))
        for seconds in (2 * actors, 20):  # the first is for the actors to start in
            batches, started, used, own = 0, time.perf_counter(), time.process_time(), time.thread_time()
            while time.perf_counter() < started + seconds:
                before = record.added
                executor.work()
                batches += record.added > before
        each, in_loop = (time.process_time() - used) / batches, (time.thread_time() - own) / batches
        executor.finish()
    yield (
        f"{actors} actors, {batches / seconds:.0f} batches a second: the driver spends {each * 1e3:.2f} ms on each, "
        f"{in_loop * 1e3:.2f} of it in its loop. With batches of a second, one core would feed {1 / each:,.0f} workers"
    )
