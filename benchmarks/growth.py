"""Time and memory as the alternatives grow."""

import tracemalloc
from collections.abc import Iterator

from benchmarks.measure import timed
from orchestrator.sampling.method import Method
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.plain.correlated_kg import CorrelatedKG
from policies.plain.halving import SequentialHalving
from policies.plain.kg import KnowledgeGradient
from simulators.gaussian import Gaussian, Uniform


def alternatives() -> Iterator[str]:
    sizes = (1000, 10_000, 100_000)
    cases = [(KnowledgeGradient(), size, 0.0, 10_000) for size in sizes]
    cases += [(SequentialHalving(), size, 0.0, 20 * size) for size in sizes]
    cases += [(CorrelatedKG(), size, size / 10, 20) for size in (100, 300, 1000)]
    for policy, size, length, budget in cases:
        experiment = Experiment(
            Gaussian(alternatives=size, length=length, prior_mean=Uniform(-1, 1)), Method(policy), (budget,)
        )
        seconds, _ = timed(lambda experiment=experiment: run_chunk(experiment, range(1)), 2)
        tracemalloc.start()
        run_chunk(experiment, range(1))
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield f"{policy.name}, {size:,} alternatives, budget {budget:,}: {seconds / budget * 1e6:.3g} µs an observation, {peak:.1f} MB"
