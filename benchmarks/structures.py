"""Policies for structured problems at full size, and the time that importing takes."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.driving import plan
from benchmarks.measure import timed
from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.structured.linear_kg import LinearKG, MonteCarloKG
from simulators.factorial import Factorial
from simulators.gaussian import GaussianProblem, GaussianSimulator
from simulators.problem import Problem, Simulator, StatedPrior
from simulators.streams import Stream, Streams


@dataclass(frozen=True, kw_only=True)
class _Dense(GaussianProblem):
    """87,000 alternatives with 200 features each, none of them zero."""

    shape = (87_000, 1)

    def simulator(self, streams: Streams) -> Simulator:
        rng = streams.generator(Stream.TRUTH)
        features = rng.normal(0, 200**-0.5, (87_000, 200))
        variance = np.einsum("ij,ij->i", features, features)[None]
        prior = StatedPrior(np.zeros_like(variance), variance, np.full_like(variance, 0.1), features=features)
        return GaussianSimulator(streams, 0.1, prior, (features @ rng.normal(size=200))[None])


def linear(replications: int = 8) -> Iterator[str]:
    problems: dict[str, Problem] = {"compounds": Factorial(values=[10, 75, 116], noise=0.1), "dense": _Dense()}
    for name, problem in problems.items():
        for policy in (LinearKG(), MonteCarloKG()):
            experiment, found = Experiment(problem, Method(policy), (100,), kept_budgets=(100,)), []
            for rows in (range(at, at + 1) for at in range(replications)):
                seconds, chunk = timed(lambda experiment=experiment, rows=rows: run_chunk(experiment, rows))
                value = chunk.kept[experiment.metrics.index("value"), 0, 0]
                truth = problem.simulator(Streams(0, "", rows)).truth()
                found.append((seconds, 1 + np.sum(truth > value), value / truth.max()))
            seconds, rank, share = np.median(found, axis=0)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            yield f"{policy.name} on {name}: medians {seconds:.1f} s, rank {rank:.0f}, {share:.0%} of the best; {peak:.2f} GB"


def graph() -> Iterator[str]:
    size = "problems.network.rows=72", "problems.network.columns=72"
    for cell in plan("+sweep=graph", *size, "budget=2000", "replications=20").cells:
        run_chunk(cell.experiment, range(1))
        seconds, chunk = timed(lambda cell=cell: run_chunk(cell.experiment, range(20)))
        losses, links = chunk.kept[0, -1], cell.experiment.problem.alternative_count
        loss = f"{losses.mean():.1f} ± {losses.std(ddof=1) / np.sqrt(20):.1f}"
        yield f"{cell.record.policy}, {links:,} links: oc {loss}, {seconds / 40_000 * 1e6:.0f} µs an observation"


def importing() -> Iterator[str]:
    """With bytecode cached, as after an install. Each is the best of nine, taken in turns."""
    programs = ["import numpy, scipy, numba", "import numpy, scipy.special, numba", "from orchestrator import Study"]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}

        def seconds(program: str) -> float:
            return timed(lambda: subprocess.run([sys.executable, "-c", program], env=environment, check=True))[0]

        times = np.min([list(map(seconds, programs)) for _ in range(9)], axis=0)
    for program, own in zip(programs, times, strict=True):
        yield f"{program}: {own:.2f} s, {own / times[0]:.2f} times the first"
