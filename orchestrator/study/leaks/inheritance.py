"""Finding a shared setting that one alternative changes and another leaves as it finds it.

Repeating a call cannot always show that. The model may not be repeatable, or the first alternative may change a setting
for good, so that no call of the others ever sees its first value.
"""

from typing import Any

from orchestrator.study.leaks.probe import Call, Probe
from orchestrator.study.leaks.settings import Settings, brief
from orchestrator.user.calling.outputs import Observation
from orchestrator.user.code.state import Entry

MOST_ROUNDS = 30  # each with another seed, since a setting need not matter in every run
CONFIRMATIONS = 3  # a result that a model keeps in a global could pass for a setting once, by chance


class Trial:
    """Runs each system with the settings' first values, and then with those that the others leave behind."""

    def __init__(self, settings: Settings, probe: Probe) -> None:
        self._settings, self._start, self._probe = settings, settings.start, probe

    def evidence(self, systems: list[int]) -> str | None:
        """Say how a call's outputs depend on a setting that another left behind, if they do."""
        now, last = self._start.again(), self._probe.last_system
        try:
            for visit in range(MOST_ROUNDS):
                has_inherited, evidence = self._round(systems, visit)
                if evidence or not has_inherited or not self._probe.calls_left:
                    break
            if self._probe.last_system != last:  # what the model has built must match the values that are put back
                self._probe(Call(last, 0))
            return evidence
        finally:
            for entry in self._settings.overwritten():
                entry.put(now[entry])

    def _round(self, systems: list[int], visit: int) -> tuple[bool, str | None]:
        """Whether any system inherits a setting, and the evidence if that changes its outputs."""
        clean = {system: self._run(Call(system, visit), {}) for system in systems}
        turn = visit % len(systems)  # where several set one entry, each round tries another's value
        setters = {entry: system for system in systems[turn:] + systems[:turn] for entry in clean[system][1]}
        left = {entry: clean[setter][1][entry] for entry, setter in setters.items()}
        has_inherited = False
        for system, (outputs, written) in clean.items():
            if not (unset := {entry: value for entry, value in left.items() if entry not in written}):
                continue  # a setting that it gives its first value looks unset too, until it has another
            again, after = self._run(Call(system, visit), unset)
            for entry in [entry for entry in unset if entry in after]:
                has_inherited = True
                if not self._probe.are_close(outputs, again) and self._is_confirmed(
                    entry, setters[entry], system, visit
                ):
                    label, value = self._probe.label, brief(left[entry])
                    return True, f"{label(system)} runs with {entry.path} = {value} after {label(setters[entry])}"
        return has_inherited, None

    def _is_confirmed(self, entry: Entry, setter: int, system: int, visit: int) -> bool:
        for _ in range(CONFIRMATIONS):
            _, written = self._run(Call(setter, visit), {})
            if entry not in written or entry not in self._run(Call(system, visit), written)[1]:
                return False
            if entry in self._run(Call(system, visit), {})[1]:
                return False
        return True

    def _run(self, call: Call, values: dict[Entry, Any]) -> tuple[Observation, dict[Entry, Any]]:
        """With these values, or else the first ones. Also returns the settings that then differ from the first."""
        for entry in self._settings.overwritten():
            entry.put(values.get(entry, self._start[entry]))
        outputs, now = self._probe(call), self._start.again()
        self._settings.changed |= (differing := {entry: now[entry] for entry in self._start.differences(now)})
        return outputs, {entry: now[entry] for entry in self._settings.overwritten() if entry in differing}
