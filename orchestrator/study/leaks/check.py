"""The check itself: a call that is repeated with the same seed, after other alternatives have run, gives the same.

It compares only calls of one process. Two workers may differ without any leak, as in the order of a set of strings.
"""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.results.keys import listed
from orchestrator.sampling.batch import Batch
from orchestrator.study.leaks.diagnosis import Cause, Diagnosis
from orchestrator.study.leaks.inheritance import Trial
from orchestrator.study.leaks.probe import Call, Probe, shown
from orchestrator.study.leaks.settings import Settings
from orchestrator.user.calling import generators
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.problem import UserProblem

MOST_REMEMBERED = 200  # calls
MOST_WATCHED = 30  # calls after each of which the state is read
FEWEST_TRIED, MOST_TRIED = 3, 30  # systems whose settings are tried


class Allowance(NamedTuple):
    """How much one look may do."""

    repeats: int
    quick_repeats: int  # the most in all, while they fit in `seconds`
    seconds: float  # for all that can be left out
    calls: int  # for the same, however long they take
    tried: int  # as in the findings so far
    workers: int


class Finding(NamedTuple):
    """What one look found."""

    repeats: int = 0
    leak: str | None = None  # why the study is refused
    unrepeatable: str | None = None  # what to tell the user
    tried: int = 0  # the systems whose settings were tried


class LeakCheck:
    """Lives where the model runs. It must be made before the first call there, and be shown each batch."""

    def __init__(self, problem: UserProblem, probe: Probe) -> None:
        self._problem, self._probe = problem, probe
        names = {name for each in problem.examples if isinstance(each, Mapping) for name in each}
        self._settings = Settings(problem.surroundings(), names | {*problem.alternatives.keys})
        self._made: dict[Call, Observation] = {}
        self._repeated: set[Call] = set()
        self.calls_to_watch = min(2 * probe.stage.systems, MOST_WATCHED)  # each must be a batch of its own

    def note(self, batch: Batch, seconds: float) -> None:
        """Remember the first calls, and how long calls take."""
        self._probe.measure(len(batch), seconds)
        if batch.calls.stage != self._probe.stage.name:
            self.calls_to_watch = 0
            return
        self._probe.last_system = batch.calls.systems.item(-1)
        if self.calls_to_watch:
            self.calls_to_watch -= 1
            self._settings.read(self._probe.last_system)
        for at in range(min(len(batch), MOST_REMEMBERED - len(self._made))):
            if batch.outputs and (batch.retries is None or not batch.retries[at]):
                call = Call(batch.calls.systems.item(at), batch.calls.visits.item(at))
                self._made[call] = self._probe.used({name: own.item(at) for name, own in batch.outputs.items()})

    def look(self, allowance: Allowance) -> Finding:
        finding = Finding()
        self._probe.allow(allowance.seconds, allowance.calls)
        self._probe.noise = self._noise()
        self._settings.read(self._probe.last_system)
        with generators.kept(self._problem.own_generators()):
            try:
                finding = self._repeat(allowance)
                if not finding.leak and self._settings.overwritten():
                    finding = self._try_settings(finding, allowance.tried)
            except SimulatorError:  # if the fault is lasting, the study's own calls will report it
                pass
        if finding.leak:
            self._settings.restore()
        return finding

    def _noise(self) -> dict[str, float]:
        runs = defaultdict[str, defaultdict[int, list[float]]](lambda: defaultdict(list))
        for call, observation in self._made.items():
            for name, value in observation.items():
                runs[name][call.system].append(value)
        spreads = {name: [float(np.std(own)) for own in each.values()] for name, each in runs.items()}
        return {name: statistics.median_low(own) for name, own in spreads.items()}

    def _repeat(self, allowance: Allowance) -> Finding:
        count, systems = 0, {call.system for call in self._made}
        if allowance.repeats and len(systems) == 1 and self._probe.stage.systems > 1:
            self._probe(Call(self._probe.stage.systems - 1 if 0 in systems else 0, 0))  # no other has run here yet
        for call in self._in_turn():
            is_quick = count < allowance.quick_repeats and self._probe.calls_left
            if count >= allowance.repeats and not is_quick:
                break
            again, count = self._probe(call), count + 1
            self._repeated.add(call)
            self._settings.read(call.system)
            if self._probe.are_close(self._made[call], again):
                continue
            if call == next(iter(self._made)) and self._settings.has_set_up:
                self._made[call], count = again, count - 1  # the set-up may have drawn numbers, so try another
                continue
            return self._explain(call, again, allowance.workers)._replace(repeats=count)
        return Finding(count)

    def _in_turn(self) -> Iterator[Call]:
        """The very first call, and then each system's first in reverse, so that each follows another than it did."""
        calls = list(self._made)
        firsts = list({call.system: call for call in reversed(calls)}.values())
        firsts.sort(key=calls.index, reverse=True)
        shuffled = [calls[at] for at in np.random.default_rng(0).permutation(len(calls))]
        return (call for call in [*calls[:1], *firsts, *shuffled] if call not in self._repeated)

    def _explain(self, call: Call, again: Observation, workers: int) -> Finding:
        differs = (
            f"a call on {self._probe.label(call.system)} gave {shown(self._made[call])}, "
            f"and later, with the same seed, {shown(again)}"
        )
        try:
            cause = Diagnosis(self._problem, self._probe, self._settings, call.system).cause()
        except SimulatorError:
            cause = Cause.CHANCE
        own, changed = [path for path, _ in self._problem.own_generators()], self._settings.names()
        if cause is Cause.EARLIER_RUNS:
            return Finding(leak=self._refusal(differs))
        if cause is Cause.COUNTER and workers > 1:
            return Finding(
                leak=f"the model takes its random numbers from what its calls change ({changed}), so each worker would "
                f"make the same runs. Give it a parameter `seed`, and use that.{self._probe.place()}"
            )
        why = f"It keeps {listed(own)} from call to call." if own else "It may have a generator that no seed reaches."
        return Finding(
            unrepeatable=f"The model is not repeatable: {differs}. {why} The study goes on, but its runs cannot be "
            "paired or reproduced. To mend that, draw only from a parameter `rng`, or seed with a parameter `seed`. "
            f"If runs share something instead, such as {changed or 'a file'}, the answer may be wrong."
        )

    def _try_settings(self, finding: Finding, tried: int) -> Finding:
        """As many systems as can be afforded, if that is all of them or twice those `tried` before.

        A suspect setting is worth a few, however slow the model is.
        """
        systems, is_suspect = self._systems_to_try(), self._settings.are_suspect or finding.unrepeatable
        count = min(max(self._probe.calls_left // 2, FEWEST_TRIED if is_suspect else 0), len(systems))
        if count <= max(tried, 1) or count < min(2 * tried, len(systems)):
            return finding
        evidence = Trial(self._settings, self._probe).evidence(systems[:count])
        return finding._replace(leak=evidence and self._refusal(evidence), tried=count)

    def _systems_to_try(self) -> list[int]:
        """Some from all over the list. Those with different parameters come first, since they may leave one unset."""
        stage, scenarios = self._probe.stage, self._problem.scenarios or [None]
        spread = np.unique(np.linspace(0, stage.systems - 1, 10 * MOST_TRIED).round().astype(int)).tolist()
        by_form: dict[object, int] = {}
        for system in spread:
            alternative, scenario = divmod(system, stage.scenarios)
            values = self._problem.alternatives.values[alternative], scenarios[scenario % len(scenarios)]
            by_form.setdefault(tuple(isinstance(each, Mapping) and frozenset(each) for each in values), system)
        others = np.random.default_rng(0).permutation(spread).tolist()
        return list(dict.fromkeys([*by_form.values(), *others]))[:MOST_TRIED]

    def _refusal(self, evidence: str) -> str:
        changed = self._settings.names()
        cause = f"Its calls change {changed}." if changed else "It may keep something in a library or in a file."
        return (
            f"one run of the model changes another: {evidence}. {cause} Have every call start afresh: set each shared "
            "setting, also those that its alternative leaves alone, and empty any shared results."
            f"{self._probe.place()}\nIf that cannot alter the answer, set the problem's check_leaks to false."
        )
