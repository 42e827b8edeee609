"""SRSI against its dense form, over a long run, and at a size that the dense form cannot reach."""

import resource
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.dense_srsi import DenseSrsi
from benchmarks.driving import plan
from benchmarks.measure import ratio, timed
from orchestrator.sampling.method import Method
from orchestrator.sampling.scheduler import Scheduler
from orchestrator.sampling.setting import setting_of
from orchestrator.sweep.cell import Cell
from orchestrator.sweep.chunk import Experiment, run_chunk
from policies.arrays import Floats
from policies.maths.gaussian_process import JITTER
from policies.risk.srsi import Srsi
from policies.setting import RiskQuestion
from simulators.queue_from_data import QueueFromData
from simulators.streams import StepDraws, Stream, Streams


def iterations(problem: QueueFromData, count: int) -> Iterator[tuple[Any, list[int], float]]:
    """After each iteration: the belief, the systems sampled, and the seconds taken apart from simulating."""
    streams = Streams(0, "", range(1))
    simulator, question = problem.simulator(streams), RiskQuestion(0.2, 1.0, problem.candidates(streams))
    scheduler = Scheduler(
        Method(Srsi()), setting_of(problem, simulator, 1, 10**9, question), StepDraws(streams, Stream.POLICY)
    )
    for _ in range(count + 1):  # the first is the first stage
        asking, (systems, visits) = timed(scheduler.ask, clock=time.process_time)
        values = -simulator.sample(systems, visits)
        started = time.process_time()
        scheduler.take_due()
        scheduler.tell(systems, values)
        yield scheduler.belief, sorted(set(systems.ravel()) - {-1}), asking + time.process_time() - started


def against_dense() -> Iterator[str]:
    """Ours is timed over many iterations, since its delayed updates come in lumps. Dense ones all cost the same."""
    list(iterations(QueueFromData(max_capacity=5, draws=5), 3))
    fast = np.mean([seconds for _, _, seconds in iterations(QueueFromData(), 1000)][1:])
    steps, slow = iterations(QueueFromData(), 40), []
    belief, _, _ = next(steps)
    (process,) = belief.processes
    dense = DenseSrsi.like(process)
    for _ in range(40):
        error = belief.noise[0] / 30 + JITTER * process.prior.variance
        choosing, theirs = timed(lambda error=error: dense.choose(error, 0.2, 1.0), clock=time.process_time)
        _, chosen, _ = next(steps)
        assert sorted(theirs) == chosen, "the sides decide differently"
        started = time.process_time()
        for system in chosen:
            dense.revise(system, process.target[system], process.precision[system])
        slow.append(choosing + time.process_time() - started)
    yield ratio("SRSI, 50×101, against dense NumPy", fast, np.mean(slow), 15, "an iteration")


def long_run() -> Iterator[str]:
    seconds = np.array([seconds for _, _, seconds in iterations(QueueFromData(), 15_000)])
    early, late = seconds[500:1500].mean(), seconds[-1000:].mean()
    yield f"SRSI: {early * 1e3:.1f} ms near iteration 1,000 and {late * 1e3:.1f} ms near 15,000, {seconds.sum():.0f} s in all"


def large() -> Iterator[str]:
    seconds = sum(seconds for _, _, seconds in iterations(QueueFromData(max_capacity=200, draws=250), 2000))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    yield f"SRSI, 200×250, 2,000 iterations: {seconds:.0f} s and {peak:.2f} GB at most (target 4 GB)"


def calibration() -> Iterator[str]:
    """Among alternatives with about the same estimated probability, the mean exact one should be the same."""
    for policy in ("srsi", "srsi_plus"):
        yield _calibration(f"{policy}, queue", plan("+sweep=risk_set", f"policies={policy}").cells * 12)
        sites = plan("+sweep=risk_set_ambulance", f"policies={policy}", "problems.ambulance_data.candidate=range(1,37)")
        yield _calibration(f"{policy}, ambulance", sites.cells)


def calibration_common(policies: tuple[str, ...] = ("srsi_plus", "srsi"), replications: int = 12) -> Iterator[str]:
    """`calibration` on the queue without and with common numbers. Both meet the same data, scenarios and truths."""
    for policy in policies:
        (cell,) = plan("+sweep=risk_set", f"policies={policy}").cells
        assert isinstance(cell.experiment.problem, QueueFromData)
        alpha, scores = cell.experiment.problem.alpha, []
        for common in (False, True):
            problem = replace(cell.experiment.problem, common_random_numbers=common)
            risks = _risks([replace(cell.experiment, problem=problem)] * replications)
            yield _grouped(f"{policy}, {'common' if common else 'independent'} numbers", risks)
            estimated, exact = np.stack(risks, axis=1)
            scores.append(
                {
                    "misclassified": ((estimated > alpha) != (exact > alpha)).sum(axis=1),
                    "of which left out": ((estimated <= alpha) & (exact > alpha)).sum(axis=1),
                    "mean error": np.abs(estimated - exact).mean(axis=1),
                }
            )
        for metric in scores[0]:
            off, on = scores[0][metric], scores[1][metric]
            yield f"{policy}, {metric}: {_mean(off)} independent, {_mean(on)} common, difference {_mean(on - off)}"


def _mean(values: Floats) -> str:
    return f"{values.mean():.3g} ± {values.std(ddof=1) / np.sqrt(len(values)):.2g}"


def _risks(experiments: list[Experiment]) -> list[Floats]:
    """Estimated and exact probabilities from one replication of each experiment, a different one each time."""
    return [run_chunk(experiment, range(at, at + 1)).risk[:2] for at, experiment in enumerate(experiments)]


def _calibration(name: str, cells: list[Cell]) -> str:
    return _grouped(name, _risks([cell.experiment for cell in cells]))


def _grouped(name: str, risks: list[Floats]) -> str:
    estimated, exact = np.hstack(risks)
    groups = [np.digitize(estimated, [0.05, 0.15, 0.25, 0.4]) == at for at in range(5)]
    pairs = (f"{estimated[own].mean():.3f} → {exact[own].mean():.3f} ({own.sum()})" for own in groups if own.any())
    return f"{name}: estimated → exact (alternatives) {', '.join(pairs)}; mean error {np.abs(estimated - exact).mean():.4f}"
