"""What a sweep asks of its actors. They return the bytes to be stored, which leaves the driver only the writing."""

from orchestrator.results.chunk_result import encode, pack
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sweep.chunk import Experiment, run_chunk
from simulators.streams import Streams


def chunk_job(name: str, experiment: Experiment, replications: range) -> bytes:
    return encode(name, run_chunk(experiment, replications))


def reference_job(name: str, experiment: Experiment, system: int) -> bytes:
    simulator = experiment.problem.simulator(Streams(experiment.seed, experiment.stream_name, range(1)))
    outputs = [channel.output or "" for channel in SelectionGoal.of(experiment.problem).channels]
    return pack(name, estimate=simulator.references(system, outputs).ravel())
