"""The asks of a study that is run by hand: which are under way, and which of them a result answers."""

from collections import Counter, deque

from orchestrator.ask_tell.saved import SavedStudy
from orchestrator.ask_tell.waves import Waves
from orchestrator.console import counted
from orchestrator.errors import UserError
from orchestrator.user.calling.outputs import Observation, as_observation


class Asks:
    """An alternative's asks under way have the numbers that follow those of its recorded runs, counted from 1.

    A numbered result waits until those before it have come, so the recorded runs are always an unbroken first few.
    """

    def __init__(self, labels: list[str]) -> None:
        self._labels = labels
        self.recorded: Counter[int] = Counter()  # runs, by the alternative's place
        self.order: deque[int] = deque()  # the place of each ask under way, the oldest first
        self._counts: Counter[int] = Counter()  # of those, by place
        self.early: dict[tuple[int, int], Observation] = {}  # results that wait, by place and number
        self.again: list[tuple[int, int]] = []  # cancelled, and to be asked again since later numbers are out
        self.waves = Waves()
        self.cancelled = 0

    def resume(self, saved: SavedStudy) -> None:
        self.order, self._counts = deque(saved.pending), Counter(saved.pending)
        self.early = {(place, number): as_observation(outputs) for place, number, outputs in saved.early}
        self.again, self.waves, self.cancelled = saved.again, saved.waves, saved.cancelled

    def add(self, place: int) -> int:
        """Note an ask, and give its number."""
        self.order.append(place)
        self._counts[place] += 1
        return self.recorded[place] + self._counts[place]

    def is_under_way(self, place: int) -> bool:
        return self._counts[place] > 0

    def check_number(self, place: int, number: object) -> None:
        """Raises UserError unless a result is awaited under this number."""
        first, label = self.recorded[place] + 1, self._labels[place]
        awaited = range(first, first + max(self._counts[place], 1))
        if isinstance(number, bool) or number not in awaited or (place, number) in self.early:
            raise UserError(f"replication {number!r} of '{label}' is not under way: give the number from ask_numbered")

    def hold(self, place: int, number: int, observation: Observation) -> None:
        """Keep a numbered result until its turn."""
        self.check_number(place, number)
        self.early[place, int(number)] = observation
        self.again = [ask for ask in self.again if ask != (place, number)]

    def note_unnumbered(self, place: int, observation: Observation) -> None:
        """Call it before `record`, for a result that came with no number."""
        if self._counts[place] > 1 or place in self.waves.starts:
            self.waves.add(place, self.recorded[place], observation, overtakes=self.order[0] != place)

    def record(self, place: int) -> bool:
        """Count the next run of an alternative. Returns whether it had been asked for."""
        self.recorded[place] += 1
        if (place, self.recorded[place]) in self.again:
            self.again.remove((place, self.recorded[place]))
        return self._withdraw(place)

    def take_next(self, place: int) -> Observation | None:
        """The result that waited, if its turn has come."""
        return self.early.pop((place, self.recorded[place] + 1), None)

    def cancel(self, place: int, number: int | None) -> bool:
        """Returns whether the ask is withdrawn. One that has later numbers after it is asked again instead."""
        last = self.recorded[place] + self._counts[place]
        numbers = range(last, self.recorded[place], -1) if number is None else [int(number)]
        number = next((n for n in numbers if (place, n) not in self.early and (place, n) not in self.again), None)
        if number is None or not self.is_under_way(place):
            raise UserError(f"'{self._labels[place]}' is not under way, so there is nothing to cancel")
        self.cancelled += 1
        if number < last:
            self.again.append((place, number))
            return False
        return self._withdraw(place)

    def _withdraw(self, place: int) -> bool:
        if not self._counts[place]:
            return False
        self.order.remove(place)
        self._counts[place] -= 1
        return True

    def doubt(self) -> str | None:
        """Why the recorded runs may be no fair sample just now."""
        if not self.waves.starts:
            return None
        waiting = sum(self._counts[place] for place in self.waves.starts)
        return (
            f"There is no guarantee while {counted(waiting, 'ask')} of alternatives with earlier results "
            f"{'is' if waiting == 1 else 'are'} still under way, since the first to finish may be unlike the rest. "
            "Tell those too or, to judge sooner, use ask_numbered."
        )

    def cautions(self, paired: bool) -> tuple[list[str], list[str]]:
        """The warnings and the notes for a result."""
        warnings, notes = [], []
        if self.cancelled:
            warnings.append(
                f"{counted(self.cancelled, 'ask')} never came off. The means are of the runs that did, so they are "
                "biased if those that are cancelled are unusual, as slow ones often are."
            )
        if paired and self.waves.shuffled:
            notes.append(
                "Results came in the order of their values, so they are not paired. Use ask_numbered for that."
            )
        if self.early:
            notes.append(
                f"Not yet counted: {counted(len(self.early), 'result')} that came before earlier replications."
            )
        return warnings, notes
