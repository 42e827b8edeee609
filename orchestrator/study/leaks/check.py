"""The check itself: a call that is repeated with the same seed, after other alternatives have run, gives the same.

It compares only calls of one process. Two workers may differ without any leak, as in the order of a set of strings.
"""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np

from orchestrator.errors import SimulatorError
from orchestrator.sampling.batch import Batch
from orchestrator.study.leaks.probe import Call, Probe, are_close, follows_its_seed, shown, some_of
from orchestrator.study.leaks.settings import Comparison, Settings
from orchestrator.user.calling import generators
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.code.state import Snapshot
from orchestrator.user.problem import UserProblem

MOST_REMEMBERED = 200  # calls
MOST_COMPARED = 30  # systems whose settings are compared
FEWEST_COMPARED = 3
MOST_ROUNDS = 30  # of that comparison, since a setting need not matter in every run


class Allowance(NamedTuple):
    """How much one look may do."""

    repeats: int
    quick_repeats: int  # the most in all, while they fit in `seconds`
    seconds: float  # for all that can be left out
    compares_settings: bool


class Finding(NamedTuple):
    """What one look found."""

    repeats: int = 0
    leak: str | None = None  # why the study is refused
    unrepeatable: str | None = None  # what to tell the user
    has_compared_settings: bool = False


class LeakCheck:
    """Lives where the model runs. It must be made before the first call there, and be shown each batch."""

    def __init__(self, problem: UserProblem, probe: Probe) -> None:
        self._problem, self._probe = problem, probe
        names = {name for each in problem.examples if isinstance(each, Mapping) for name in each}
        self._settings = Settings(Snapshot.of(problem.surroundings()), names | {*problem.alternatives.keys})
        self._made: dict[Call, Observation] = {}
        self._repeated: set[Call] = set()

    def note(self, batch: Batch, seconds: float) -> None:
        """Remember the first calls, and how long calls take."""
        self._probe.measure(len(batch), seconds)
        if batch.calls.stage != self._probe.stage.name or not batch.outputs:
            return
        for at in range(min(len(batch), MOST_REMEMBERED - len(self._made))):
            if batch.retries is None or not batch.retries[at]:
                call = Call(batch.calls.systems.item(at), batch.calls.visits.item(at))
                self._made[call] = self._probe.used({name: own.item(at) for name, own in batch.outputs.items()})

    def look(self, allowance: Allowance) -> Finding:
        finding = Finding()
        self._probe.allow(allowance.seconds)
        self._settings.read()
        with generators.kept(self._problem.own_generators()):
            try:
                finding = self._repeat(allowance)
                if allowance.compares_settings and not finding.leak and self._settings.overwritten():
                    finding = self._compare_settings(finding)
            except SimulatorError:  # if the fault is lasting, the study's own calls will report it
                pass
        if finding.leak:
            self._settings.restore()
        return finding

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
            self._settings.read()
            if not are_close(self._made[call], again):
                return self._explain(call, again)._replace(repeats=count)
        return Finding(count)

    def _in_turn(self) -> Iterator[Call]:
        """The very first call, and then each system's first in reverse, so that each follows another than it did."""
        calls = list(self._made)
        firsts = list({call.system: call for call in reversed(calls)}.values())
        firsts.sort(key=calls.index, reverse=True)
        shuffled = [calls[at] for at in np.random.default_rng(0).permutation(len(calls))]
        return (call for call in [*calls[:1], *firsts, *shuffled] if call not in self._repeated)

    def _explain(self, call: Call, again: Observation) -> Finding:
        """Tell a model that depends on what ran before from one that is merely not repeatable."""
        differs = (
            f"a call on {self._probe.label(call.system)} gave {shown(self._made[call])}, "
            f"and later, with the same seed, {shown(again)}"
        )
        try:
            if follows_its_seed(self._probe, call.system, may_be_constant=True) or self._accumulates(call.system):
                return Finding(leak=self._refusal(differs))
        except SimulatorError:
            pass
        own, changed = [path for path, _ in self._problem.own_generators()], self._settings.names()
        cause = f"It keeps {some_of(own)} from call to call." if own else "It may make a generator without a seed."
        return Finding(
            unrepeatable=f"The model is not repeatable: {differs}. {cause} The study goes on, but its runs cannot be "
            "paired or reproduced. To mend that, draw from a parameter `rng`, or seed with a parameter `seed`."
            + (f" Make sure that no result depends on what its calls change: {changed}." if changed else "")
        )

    def _accumulates(self, system: int) -> bool:
        """Whether it is repeatable only if what each call adds to its state is undone, as with a shared list of waits.

        A counter that serves as the seed is state too, but then the outputs owe nothing to the call's own seed.
        """
        if not self._settings.changed:
            return False
        own = self._problem.own_generators()

        def seeded(call: Call) -> Observation:
            generators.reseed(own, call.visit)
            return self._probe(call)

        def rewound(call: Call) -> Observation:
            before.restore()
            return seeded(call)

        if own and follows_its_seed(seeded, system, may_be_constant=True):
            return False
        # Going back only this far repeats no set-up, and reuses no number that names a file of the study's own calls.
        before = Snapshot.of(self._problem.surroundings())
        seeded(Call(system, 0))
        after = before.again()
        try:
            return follows_its_seed(rewound, system, may_be_constant=False)
        finally:
            after.restore()

    def _compare_settings(self, finding: Finding) -> Finding:
        systems, of_each_form = self._systems_to_compare()
        affordable = self._probe.calls_left // 2
        if of_each_form > 1:  # alternatives that give different parameters are the likeliest to leave some unset
            affordable = max(affordable, FEWEST_COMPARED)
        if len(systems := systems[:affordable]) < 2:
            return finding
        for visit in range(MOST_ROUNDS):
            comparison = Comparison(self._settings, self._probe, visit)
            if evidence := comparison.evidence(systems):
                return finding._replace(leak=self._refusal(evidence))
            if not comparison.has_inherited or not self._probe.calls_left:
                break
        return finding._replace(has_compared_settings=bool(self._settings.overwritten()))

    def _systems_to_compare(self) -> tuple[list[int], int]:
        """Some from all over the list, beginning with one of each form. Also how many forms there are."""
        stage, scenarios = self._probe.stage, self._problem.scenarios or [None]
        spread = np.unique(np.linspace(0, stage.systems - 1, 10 * MOST_COMPARED).round().astype(int)).tolist()
        by_form: dict[object, int] = {}
        for system in spread:
            alternative, scenario = divmod(system, stage.scenarios)
            values = self._problem.alternatives.values[alternative], scenarios[scenario % len(scenarios)]
            by_form.setdefault(tuple(map(_form, values)), system)
        others = np.random.default_rng(0).permutation(spread).tolist()
        return list(dict.fromkeys([*by_form.values(), *others]))[:MOST_COMPARED], len(by_form)

    def _refusal(self, evidence: str) -> str:
        changed = self._settings.names()
        cause = f"Its calls change {changed}." if changed else "It may keep something in a library or in a file."
        return (
            f"one run of the model changes another: {evidence}. {cause} Have every call start afresh: set each shared "
            "setting, also those that its alternative leaves alone, and empty any shared results."
            f"{self._probe.place()}\nIf that cannot alter the answer, set the problem's check_leaks to false."
        )


def _form(value: object) -> object:
    """The same for alternatives that probably set the same things."""
    if isinstance(value, Mapping):
        return frozenset(value)
    return None if value is None or isinstance(value, Real | tuple | list) else id(value)
