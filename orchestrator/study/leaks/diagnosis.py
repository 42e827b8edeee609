"""Why a repeated call gave something else: it depends on what ran before, or it is merely not repeatable."""

import enum
import itertools
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from orchestrator.study.leaks.probe import Call, Probe
from orchestrator.study.leaks.settings import Settings
from orchestrator.user.calling.generators import reseed
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.code.state import Clock, Snapshot
from orchestrator.user.problem import UserProblem

# Any of these shows that a model repeats itself. It could agree with itself this often by chance once in 1,000 times.
ENOUGH_VALUES, ENOUGH_SURPRISES, ENOUGH_SEEDS = 4, 10, 300
PATIENCE = 3.0  # seconds
DRIFT = 9  # repeats in rising or falling order, which chance gives once in 180,000 times
LARGEST_REWOUND = 500_000  # entries of a container


class Cause(enum.Enum):
    EARLIER_RUNS = enum.auto()
    COUNTER = enum.auto()  # its random numbers follow from how many calls this process has made
    CHANCE = enum.auto()


class Diagnosis:
    """Makes further calls of one system. The generators that the model keeps follow each call's seed meanwhile."""

    def __init__(self, problem: UserProblem, probe: Probe, settings: Settings, system: int) -> None:
        self._problem, self._probe, self._settings, self._system = problem, probe, settings, system
        self._generators = problem.own_generators()
        self._different = 0  # how many values the repeats of one call gave

    def cause(self) -> Cause:
        if self._repeats(self._probe):
            return Cause.EARLIER_RUNS
        if any(isinstance(entry.holder, Clock) for entry in self._settings.changed):
            return Cause.EARLIER_RUNS
        if self._generators and self._repeats(self._seeded):
            return Cause.CHANCE
        if self._drifts():
            return Cause.EARLIER_RUNS
        return self._cause_in_state() if self._settings.changed else Cause.CHANCE

    def _seeded(self, call: Call) -> Observation:
        reseed(self._generators, call.visit)
        return self._probe(call)

    def _repeats(self, make: Callable[[Call], Observation]) -> bool:
        """Whether several calls each give the same twice in a row, more often than a model of few outcomes would.

        It is False if that cannot be shown in time.
        """
        seen, deadline = Counter[tuple[float, ...]](), time.monotonic() + PATIENCE
        for visit in range(ENOUGH_SEEDS):
            if not self._probe.are_close(first := make(call := Call(self._system, visit)), make(call)):
                return False
            seen[tuple(first.values())] += 1
            if len(seen) >= ENOUGH_VALUES or seen.total() - max(seen.values()) >= ENOUGH_SURPRISES:
                return True
            if visit + 1 >= ENOUGH_VALUES and time.monotonic() > deadline:
                return False
        return True

    def _drifts(self) -> bool:
        """Whether an output moves one way as a call is repeated, as the mean of a shared list or file does."""
        values: list[list[float]] = []
        for count in range(1, DRIFT + 1):
            values.append(list(self._seeded(Call(self._system, 0)).values()))
            steps = np.diff(values, axis=0)
            if count >= ENOUGH_VALUES and not ((steps > 0).all(axis=0) | (steps < 0).all(axis=0)).any():
                self._different = len(set(map(tuple, values)))
                return False
        return True

    def _cause_in_state(self) -> Cause:
        """Undo what each call adds to the state, and see what the outputs then depend on."""
        # Going back only this far repeats no set-up, and reuses no number that names a file of the study's own calls.
        before = Snapshot.of(self._problem.surroundings(), LARGEST_REWOUND)
        self._seeded(Call(self._system, 0))
        after = before.again()

        def rewound(*calls: Call) -> Observation:
            before.restore()
            return [self._seeded(call) for call in calls][-1]

        try:
            seeds = [Call(self._system, visit) for visit in range(ENOUGH_VALUES)]
            if all(self._probe.are_close(rewound(seeds[0]), rewound(call)) for call in seeds[1:]):
                return Cause.COUNTER if self._different >= ENOUGH_VALUES else Cause.CHANCE
            if not self._repeats(rewound):
                return Cause.CHANCE
            systems = self._probe.stage.systems
            for other, visit in itertools.product({0, systems // 2, systems - 1} - {self._system}, range(2)):
                call = Call(self._system, visit)
                if not self._probe.are_close(rewound(call, call), rewound(Call(other, visit), call)):
                    return Cause.EARLIER_RUNS
            return Cause.CHANCE
        finally:
            after.restore()
