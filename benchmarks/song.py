"""SRSI at the budget of Song (2019), and that paper's Tables 1 and 2 for every replication."""

import multiprocessing
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchmarks.driving import plan
from orchestrator.sweep.chunk import run_chunk
from policies.risk.base import share_ahead
from policies.risk.srsi import Srsi
from policies.risk.srsi_plus import SrsiPlus
from simulators.streams import Streams

BUDGETS = (16_000, 52_000, 150_000, 453_000)
QUESTIONS = [*((alpha, 1.0) for alpha in (0.05, 0.1, 0.15, 0.2, 0.25)), *((0.2, delta) for delta in (0.0, 0.5, 1.5))]


@dataclass(frozen=True)
class _Keeping(Srsi):
    """It keeps its belief, so that other questions can be put to it."""

    kept: list[Any] = field(default_factory=list)

    def believe(self, *arguments: Any) -> Any:
        self.kept.append(super().believe(*arguments))
        return self.kept[-1]


@dataclass(frozen=True)
class _KeepingPlus(_Keeping, SrsiPlus):
    alternative_kernel: Any = SrsiPlus.alternative_kernel
    starts: int = SrsiPlus.starts


def _replication(job: tuple[str, int]) -> tuple[np.ndarray, np.ndarray, int]:
    """As in the sweep: metrics by budget, the estimated and exact sets for each question, and the candidate."""
    name, rows = job[0], range(job[1], job[1] + 1)
    (cell,) = plan("+sweep=risk_set", f"policies={name}", f"budget={BUDGETS[-1]}").cells
    policy = {"srsi": _Keeping, "srsi_plus": _KeepingPlus}[name]()
    method = replace(cell.experiment.method, policy=policy)
    experiment = replace(cell.experiment, method=method, budgets=BUDGETS, kept_budgets=BUDGETS)
    metrics, (belief,) = run_chunk(experiment, rows).kept[..., 0], policy.kept
    simulator = experiment.problem.simulator(Streams(experiment.seed, experiment.stream_name, rows))
    truth, candidates = -belief.by_scenario(simulator.truth()), belief.setting.question.candidates
    sets = [
        [policy.probabilities(belief, delta)[0] > alpha, share_ahead(truth, candidates, delta)[0] > alpha]
        for alpha, delta in QUESTIONS
    ]
    return metrics, np.array(sets), int(candidates[0])


def _ranges(members: np.ndarray) -> str:
    numbers = np.flatnonzero(members) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"


def _mean(values: np.ndarray) -> str:
    return f"{values.mean():.2f} ± {values.std(ddof=1) / np.sqrt(len(values)):.2f}"


def full_budget(replications: int = 24) -> Iterator[str]:
    """SONG_WORKERS sets the number of processes. The sets shown are those of the first run with one to find."""
    for name in ("srsi", "srsi_plus"):
        with multiprocessing.Pool(int(os.environ.get("SONG_WORKERS", 2))) as pool:
            runs = pool.map(_replication, [(name, at) for at in range(replications)], chunksize=1)
        metrics, sets, candidates = map(np.array, zip(*runs, strict=True))
        for at, budget in enumerate(BUDGETS):
            yield f"{name} at {budget:,}: misclassified, inclusion, identification {[_mean(each) for each in metrics[..., at].T]}"
        shown = int(sets[:, QUESTIONS.index((0.2, 1.0)), 1].any(axis=1).argmax())
        yield f"{name}: replication {shown + 1}, with the candidate {candidates[shown] + 1}"
        for (alpha, delta), (estimated, exact) in zip(QUESTIONS, sets.transpose(1, 2, 0, 3), strict=True):
            found = f"estimated {_ranges(estimated[shown])}; exact {_ranges(exact[shown])}"
            yield f"{name}, α {alpha}, δ {delta}: {found}; misclassified {_mean((estimated != exact).sum(axis=1))}"
