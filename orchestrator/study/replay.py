"""The safety net under the fingerprint: making stored calls again, to see that the model still gives the same."""

import contextlib
import math
import os
import time
from typing import NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError, UserError
from orchestrator.questions.derived import DerivedOutputs
from orchestrator.sampling.batch import Batch
from orchestrator.study.plan import StudyPlan
from orchestrator.study.record import Record
from orchestrator.study.stage import Stage
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.calling.simulator import UserSimulator
from policies.arrays import Ints

RUNS_PER_REPLAY = 20  # so that replays take about a twentieth of the time that the stored runs took
LARGEST_SHARE = 1000  # replays
CHEAP = 1.0  # seconds. Beyond that share, replays go on for so long
MOST_REPEATS = 30  # after a mismatch. A model of few outcomes may agree with itself a few times by chance
REPEATING_SECONDS = 3.0


class Replay(NamedTuple):
    """How the replays came out. They end at the first that does not give what is stored."""

    unchecked: int = 0  # systems that have stored runs, and were not replayed
    mismatch: str | None = None  # how a call steadily differs from what is stored
    failure: str | None = None
    is_repeatable: bool = True

    @property
    def all_matched(self) -> bool:
        return self.is_repeatable and not (self.unchecked or self.mismatch or self.failure)


def replay(plan: StudyPlan, record: Record, in_doubt: bool) -> Replay:
    """One stored call of each system, the leader first, as far as that is cheap.

    `in_doubt`, every system is replayed, and several times if that stays within the replays' share of the time.
    """
    stage, simulator = plan.stages[0], plan.stages[0].simulator()
    assert isinstance(simulator, UserSimulator)
    share = max(record.stored // (RUNS_PER_REPLAY * _calls_at_once(plan)), 1 + (record.stored >= RUNS_PER_REPLAY))
    share = min(share, LARGEST_SHARE)
    stored = _calls_to_replay(stage, record.caches[stage.name].contents(stage.name), share if in_doubt else 0)
    try:
        matched, differing = _replay_in_turn(simulator, stored, len(stored) if in_doubt else share)
        if differing is None:
            return Replay(unchecked=len(stored) - matched)
        call = stored[matched : matched + 1]
        if not in_doubt and not _is_steady(simulator, call, differing):
            return Replay(is_repeatable=False)
    except SimulatorError as error:
        return Replay(failure=str(error))
    label = plan.problem.labels[call.calls.systems.item() // stage.scenarios]
    before, now = _shown(_observation(call, 0)), _shown(differing)
    return Replay(mismatch=f"a call on '{label}' gave {before}, and with the same seed it now gives {now}")


def were_retried_needlessly(plan: StudyPlan, record: Record, was_asked_otherwise: bool) -> bool:
    """Whether stored calls were retried for want of an output that today's question does not use.

    They then stand in for first attempts that would have served, and are biased towards runs that have that output.
    """
    stage, deadline = plan.stages[0], time.monotonic() + CHEAP
    cache, simulator = record.caches[stage.name], stage.simulator()
    if not cache.has_retries or len(cache.names) < 2 or not isinstance(simulator, UserSimulator):
        return False
    stored = cache.contents(stage.name)
    if not was_asked_otherwise and not any(np.isnan(values).any() for values in stored.outputs.values()):
        return False
    retried = stored[np.flatnonzero(stored.attempts_failed)[:MOST_REPEATS]]
    made = simulator.one_by_one(retried.calls.systems[None], retried.calls.visits[None])
    with contextlib.suppress(SimulatorError), contextlib.closing(made):
        for attempted in made:
            if not (attempted.fault or attempted.retries):
                return any(math.isnan(attempted.observation.get(name, math.nan)) for name in stored.outputs)
            if time.monotonic() > deadline:
                break
    return False


def _replay_in_turn(simulator: UserSimulator, stored: Batch, at_least: int) -> tuple[int, Observation | None]:
    """How many matched, and what the next gave if it did not."""
    matched, started = 0, math.inf
    with contextlib.closing(simulator.one_by_one(stored.calls.systems[None], stored.calls.visits[None])) as made:
        begun = time.monotonic()
        for attempted in made:
            if attempted.fault or attempted.retries:
                raise SimulatorError(f"the simulator {attempted.fault or 'failed, and was retried'}")
            if not _same(_observation(stored, matched), attempted.observation):
                return matched, attempted.observation
            matched, now = matched + 1, time.monotonic()
            started = min(started, now)  # the first call may have had to compile or load something
            if matched >= at_least and (now - started) + (now - begun) > CHEAP:
                break
            begun = now
    return matched, None


def _is_steady(simulator: UserSimulator, call: Batch, observation: Observation) -> bool:
    deadline = time.monotonic() + REPEATING_SECONDS
    for _ in range(MOST_REPEATS):
        (again,) = simulator.one_by_one(call.calls.systems[None], call.calls.visits[None])
        if not _same(observation, again.observation):
            return False
        if time.monotonic() > deadline:
            break
    return True


def _calls_to_replay(stage: Stage, stored: Batch, at_least: int) -> Batch:
    """One of each system, and if possible not a zero, which many edits would leave as it is. Then any others.

    They are drawn at random, since under common numbers the calls of one visit would all try the same luck.
    """
    stored = stored if stored.retries is None else stored[stored.retries == 0]  # a failure may have been by chance
    systems, is_telling, rng = stored.calls.systems, np.zeros(len(stored), bool), np.random.default_rng(0)
    for values in stored.outputs.values():
        is_telling |= np.abs(values) > 0
    order = np.lexsort((rng.random(len(stored)), is_telling, systems))
    is_last = np.diff(systems[order], append=-1) != 0
    chosen, others = order[is_last], order[~is_last]
    more = rng.choice(others, np.clip(at_least - len(chosen), 0, len(others)), replace=False)
    return stored[np.append(chosen[np.argsort(_turns(stage, stored)[systems[chosen]])], more)]


def _turns(stage: Stage, stored: Batch) -> Ints:
    """By system, its turn: each alternative's worst scenario comes first, and the leader's first of those."""
    goal, systems = stage.question.goal, stored.calls.systems
    counts = np.maximum(np.bincount(systems, minlength=stage.systems), 1)
    means = np.zeros((len(goal.channels), stage.systems))
    with contextlib.suppress(UserError, StopIteration):  # the stored runs may lack the outputs that are now asked about
        derived = DerivedOutputs(stage.question.problem, list(stored.outputs))
        outputs = derived.added_to(stored.outputs, systems // stage.scenarios)
        for row, (channel, name) in enumerate(zip(goal.channels, goal.outputs_among(outputs), strict=True)):
            means[row] = channel.sign * np.bincount(systems, outputs[name], stage.systems) / counts
    is_infeasible = (means < np.array([[channel.limit] for channel in goal.channels])).any(axis=0)
    score = np.where(is_infeasible, -np.inf, means[0]).reshape(-1, stage.scenarios)
    rank = np.argsort(np.argsort(-score.min(axis=1), kind="stable"))
    return (np.argsort(np.argsort(score, axis=1), axis=1) * len(score) + rank[:, None]).ravel()


def _calls_at_once(plan: StudyPlan) -> int:
    """How many the stored runs were probably made at a time. Replays are made one by one."""
    if plan.config.cluster.workers:
        return plan.config.cluster.workers
    in_this_process = callable(getattr(plan.problem, "simulate", None))
    return 1 if in_this_process else max(os.cpu_count() or 1, plan.config.in_flight or 1)


def _observation(batch: Batch, at: int) -> Observation:
    return {name: values.item(at) for name, values in batch.outputs.items()}


def _same(first: Observation, second: Observation) -> bool:
    """An output that is absent is the same as one that is NaN."""
    first, second = ({name: value for name, value in each.items() if value == value} for each in (first, second))
    return first.keys() == second.keys() and all(math.isclose(first[name], second[name]) for name in first)


def _shown(outputs: Observation) -> str:
    return repr(outputs if len(outputs) > 1 else next(iter(outputs.values())))
