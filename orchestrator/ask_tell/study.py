"""Ask and tell, for experiments that are run by hand."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator.answer.result import Result
from orchestrator.ask_tell.asks import Asks
from orchestrator.ask_tell.experiments import columns_read, driver_for
from orchestrator.ask_tell.saved import SavedStudy
from orchestrator.config.checking import checked
from orchestrator.errors import UserError
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.calling.outputs import (
    LARGEST,
    CallFailed,
    Observation,
    are_enough,
    as_observation,
    as_outputs,
    durations_in,
    unit_notes,
)
from simulators.roles import DEFAULT_GOAL

HUGE_ROUND = 1000


class Study:
    """Says which alternative to try next, and which looks best so far, for experiments that you run yourself.

    Args:
        alternatives: A list, a grid such as `{"a": [1, 2], "b": [3, 4]}`, named ones, a DataFrame or a table's file.
        policy: A name, a dictionary such as `{"use": "ocba", "step": 1}`, or an object with `choose`. By default
            `race`.
        goal: Whether the lowest or the highest mean is best.
        seed: For a policy that draws random numbers.
        budget: The most observations. Only policies that plan ahead need it.
        first_stage: How often each alternative is tried before any is favoured.
        delta: A difference in means too small to matter. For a front it may be given by objective.
        objective: The name of the output to judge by, if observations have several. For a front, each one's goal, as
            in `{"cost": "min", "wait": "min"}`.
        constraints: Limits on the means of outputs, as in `{"wait": {"max": 10, "tolerance": 0.5}}`.
        top: How many alternatives to choose.
        confidence: The level to reach, after which `ask` gives None. Without it, results are judged at 0.95.
        rarest: The rarest event, as a share of runs, that a conclusion must allow for in every alternative. By
            default it allows for 0.05 in those that are chosen.
        bounds: `[low, high]` that no observation can pass, or that for each output by name.
        baseline: Today's setup, or its label, to compare the selection with.
        common_random_numbers: Whether you run the n-th observation of every alternative under the same conditions.
        precision: Estimate every mean to this half width, such as 0.5 or "5%", in place of choosing.
        derived: Further outputs, worked out from each observation and its alternative's parameters, as in
            `{"late": "wait > 4", "total": "30 * desks + 20 * wait"}`. A function will do for a formula.

    Raises:
        UserError: If an argument is not valid, or the policy does not apply.

    Example:
        >>> study = Study(["oak", "pine"], goal="max")
        >>> study.ask()
        'oak'
        >>> study.tell("oak", 41.5)
        >>> study.result().selected
        'oak'
    """

    def __init__(
        self,
        alternatives: Any,
        policy: Any = None,
        goal: Literal["min", "max"] = DEFAULT_GOAL,
        seed: int = 0,
        *,
        budget: int | None = None,
        first_stage: int = 5,
        delta: float | Mapping[str, float] = 0.0,
        objective: str | Mapping[str, str] | None = None,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        top: int = 1,
        confidence: float | None = None,
        rarest: float | None = None,
        bounds: Any = None,
        baseline: Any = None,
        common_random_numbers: bool = False,
        precision: float | str | None = None,
        derived: Mapping[str, Any] | None = None,
    ) -> None:
        keys = {name: value for name, value in locals().items() if name not in ("self", "alternatives", "policy")}
        self._begin(Alternatives.of(alternatives), policy, keys)

    def _begin(
        self, alternatives: Alternatives, policy: Any, keys: dict[str, Any], saved: SavedStudy | None = None
    ) -> None:
        self._alternatives = alternatives
        self._driver, self._policy, self._options = driver_for(alternatives, policy, keys, saved)
        self._scheduler, self._needed = self._driver.scheduler, self._driver.analysis.question.needed
        self._told: list[tuple[int, Observation]] = []
        # The scheduler counts what is in `_asks` and in `_planned` as pending.
        self._asks = Asks(self._alternatives.labels)
        self._planned: deque[int] = deque()  # the rest of a decision that chose several
        self._holes: str | None = None  # the warning about runs that its table lacked
        self._notes: list[str] = []
        self._was_extended = False

    def ask(self) -> Any:
        """Say what to try next. Ask again before telling to run several at once: those under way are allowed for.

        Returns:
            An alternative as it was given, or None once the budget is spent, the `confidence` is reached, or the
            policy has finished.
        """
        asked = self.ask_numbered()
        return None if asked is None else asked[0]

    def ask_numbered(self) -> tuple[Any, int] | None:
        """As `ask`, with the replication's number. Give that to `tell`, and results may come in any order.

        Returns:
            The alternative and the number, counted from 1 for each alternative, or None. Under common random numbers,
            run those with one number under the same conditions.

        Example:
            >>> study = Study(["oak", "pine"])
            >>> [study.ask_numbered() for _ in range(3)]
            [('oak', 1), ('pine', 1), ('oak', 2)]
            >>> study.tell("oak", 40.0, replication=2)
        """
        if self._asks.again:
            system, number = self._asks.again.pop(0)
            return self._alternatives.values[system], number
        taken = len(self._told) + len(self._asks.order)
        # A look at the evidence reads every run, which is too slow for each ask of a huge round.
        if taken >= self._scheduler.setting.budget or (len(self._planned) < HUGE_ROUND and self._settled()):
            return None
        if not self._planned and (calls := self._driver.ask(step=taken + 1)) is not None:
            self._planned += calls.systems.tolist()
        if not self._planned:
            return None
        system = self._planned.popleft()
        return self._alternatives.values[system], self._asks.add(system)

    def _settled(self) -> str | None:
        return self._driver.analysis.settled(confirming=True) if self._scheduler.setting.stops_when_sure else None

    def tell(self, alternative: Any, value: Any, replication: int | None = None) -> None:
        """Record an observation, asked for or not.

        Args:
            alternative: What was tried, or its label.
            value: What came out: a number, or named outputs as a dictionary, a Series, a one-row DataFrame, a dataclass
                or a named tuple. Those that the question does not use may be missing.
            replication: The number from `ask_numbered`. The run then counts once those before it have come. Without
                it, an alternative that has had several asks under way gives a guarantee only once it has none.

        Raises:
            UserError: If the alternative or the number is unknown, or the value is not finite. The study is then
                unchanged.
        """
        system = self._alternatives.index(alternative)
        try:
            observation = as_observation(value, self._needed)
        except CallFailed:
            raise UserError(
                f"an observation must be a finite number (up to {LARGEST:g}), or several by name, not {value!r}"
            ) from None
        if replication is None:
            self._record([(system, observation)], is_unnumbered=True)
        else:
            # It may be recorded only later, which would be too late to refuse it.
            self._driver.check(np.array([system]), self._outputs([observation]))
            self._asks.hold(system, replication, observation)
        while (due := self._asks.take_next(system)) is not None:
            self._record([(system, due)])
        self._notes += [note for note in unit_notes(durations_in([observation])) if note not in self._notes]
        self._end_wave(system)

    def cancel(self, alternative: Any, replication: int | None = None) -> None:
        """Withdraw an ask that never came off. It then counts neither against the budget nor as under way.

        Args:
            alternative: What `ask` gave, or its label. The policy may well ask for it again.
            replication: The number from `ask_numbered`. If later ones are out, it is the next to be asked again.

        Raises:
            UserError: If it is not under way.
        """
        system = self._alternatives.index(alternative)
        if replication is not None:
            self._asks.check_number(system, replication)
        if self._asks.cancel(system, replication):
            self._scheduler.cancel(system)
            self._end_wave(system)

    def add(self, alternative: Any, label: str | None = None) -> None:
        """Add an alternative, at any time. All observations and asks are kept, and its first stage comes next.

        Args:
            alternative: Its value, in the form that the others have. For a grid, that is a dictionary of parameters.
            label: What to call it. By default that follows from its value.

        Raises:
            UserError: If the study has it already, or the policy does not apply with it. The study is then unchanged.

        Example:
            >>> study = Study(["oak", "pine"], goal="max")
            >>> study.tell("oak", 41.5)
            >>> study.add("ash")
            >>> study.tell("ash", 44.0)
            >>> study.result().selected
            'ash'
        """
        state = replace(self._state(), planned=[], was_extended=self._was_extended or bool(self._told))
        vars(self).update(vars(self._resumed(state, self._alternatives.extended(alternative, label), self._policy)))

    def _outputs(self, observations: list[Observation]) -> dict[str, np.ndarray]:
        """By name. Raises UserError unless they have the names that earlier ones had, or all that are needed."""
        names = (self._told[0][1] if self._told else next(iter(self._asks.early.values()), observations[0])).keys()
        for observation in observations:
            if observation.keys() != names and not are_enough(observation, names, self._needed):
                raise UserError(
                    f"earlier observations have the outputs {', '.join(names)}, not {', '.join(observation)}"
                )
        return as_outputs(observations)

    def _record(self, told: list[tuple[int, Observation]], is_unnumbered: bool = False) -> None:
        self._driver.tell(np.array([system for system, _ in told]), self._outputs([each for _, each in told]))
        self._told += told
        for system, observation in told:
            if is_unnumbered:
                self._asks.note_unnumbered(system, observation)
            self._scheduler.take(system)
            if not self._asks.record(system) and system in self._planned:
                self._planned.remove(system)

    def _end_wave(self, system: int) -> None:
        waves, paired = self._asks.waves, self._options.common_random_numbers
        if system in waves.starts and not self._asks.is_under_way(system):
            self._shuffle(waves.end(system, self._asks.recorded[system], paired))

    def _shuffle(self, runs: tuple[int, int, int] | None) -> None:
        if runs is not None and self._scheduler.runs is not None:
            self._scheduler.runs.shuffle(*runs)

    def result(self) -> Result:
        """The recommendation so far.

        Returns:
            A `Result`. Asking for one changes nothing, so it may be looked at after every observation.

        Raises:
            UserError: If nothing has been told yet.
        """
        if not self._told:
            lacking = "replication 1 of some alternative" if self._asks.early else "at least one observation"
            raise UserError(f"there is no result yet: tell {lacking}")
        spent = len(self._told) >= self._scheduler.setting.budget
        self._driver.analysis.doubt = self._holes or self._asks.doubt()
        self._driver.analysis.is_as_planned = not (
            self._asks.waves.overtaken or self._asks.waves.trending or self._was_extended
        )
        ended = (not self._driver.analysis.doubt and self._settled()) or ("budget" if spent else "open")
        result = self._driver.result(ended)
        warnings, notes = self._asks.cautions(self._options.common_random_numbers)
        result = replace(result, warnings=result.warnings + warnings, notes=result.notes + self._notes + notes)
        return result._with_values(self._alternatives.value_of)

    def save(self, path: str | Path) -> None:
        """Write the study as JSON. Alternatives or a policy that JSON cannot hold must be given to `load` again.

        Args:
            path: The file, which is replaced whole or not at all.
        """
        self._state().save(Path(path).expanduser())

    def _state(self) -> SavedStudy:
        asks = self._asks
        return SavedStudy(
            self._alternatives.labels,
            list(self._alternatives.values),
            self._policy,
            self._options,
            observations=[*self._told],
            pending=list(asks.order),
            planned=list(self._planned),
            early=[(*ask, observation) for ask, observation in asks.early.items()],
            again=asks.again,
            waves=asks.waves,
            cancelled=asks.cancelled,
            holes=self._holes,
            notes=self._notes,
            is_adaptive=self._scheduler.has_chosen,
            was_extended=self._was_extended,
            parameter=self._alternatives.name,
        )

    @classmethod
    def _resumed(cls, saved: SavedStudy, alternatives: Alternatives, policy: Any) -> "Study":
        """A study that is told again all that `saved` was. Its `alternatives` begin with the saved ones."""
        study = cls.__new__(cls)
        study._begin(alternatives, policy, saved.options.keywords(), saved)
        for system, value in saved.observations:  # singly, since a belief starts as soon as its first stage is in
            study._record([(system, as_observation(value, study._needed))])
        for runs in saved.waves.shuffled:
            study._shuffle(runs)
        study._asks.resume(saved)
        study._planned, study._holes, study._notes = deque(saved.planned), saved.holes, saved.notes
        study._scheduler.has_chosen, study._was_extended = saved.is_adaptive, saved.was_extended
        study._scheduler.enqueue(np.array([saved.pending + saved.planned], np.int64))
        return study

    @classmethod
    def load(
        cls, path: str | Path, alternatives: Any = None, policy: Any = None, derived: Mapping[str, Any] | None = None
    ) -> "Study":
        """Open a saved study.

        Args:
            path: A file that `save` wrote, in this version or an earlier one.
            alternatives: Needed only if JSON could not hold them.
            policy: Another policy to go on with. Needed only if JSON could not hold it.
            derived: Formulas to add, or to replace those of their names. Needed for any that are functions.

        Returns:
            A study that goes on as the saved one would have.

        Raises:
            UserError: If the file is damaged, or something that it could not hold is missing.
        """
        saved = SavedStudy.load(Path(path).expanduser())
        for name, given in (("alternatives", alternatives), ("policy", policy)):
            if given is None and getattr(saved, name) is None:
                raise UserError(f"{path} could not hold its {name}: pass {name}= to load")
        given = Alternatives.of(
            Alternatives(saved.labels, saved.alternatives or []) if alternatives is None else alternatives
        )
        if sorted(given.labels) != sorted(saved.labels):
            raise UserError(f"{path} was saved with other alternatives: {', '.join(saved.labels[:10])}")
        if given.labels != saved.labels:  # a grid that was widened has another order than the list that was added to
            given = Alternatives(saved.labels, list(map(given.value_of, saved.labels)))
        given.name = saved.parameter
        return cls._resumed(saved.with_derived(derived, path), given, policy or saved.policy)

    @classmethod
    def from_table(
        cls,
        table: Any,
        alternative: str | Sequence[str] | None = None,
        replication: str | None = None,
        *,
        alternatives: Any = None,
        replications: int | None = None,
        missing_at_random: bool = False,
        **keywords: Any,
    ) -> "Study":
        """Start from runs that were made elsewhere.

        Args:
            table: A DataFrame, a file, or `{"file": ..., "sheet": ...}` with a data file's options.
            alternative: The column, or columns, that say which alternative each row is a run of. Without it, each
                column of numbers is an alternative.
            replication: The column that numbers the runs, if those with one number shared their random numbers.
            alternatives: All of them, if the table lacks some. By default those of the table.
            replications: Use the first so many runs of every alternative. By default all are used.
            missing_at_random: Whether the table's holes owe nothing to what those runs would have given. Unless that
                is said, a table with holes gets no guarantee.
            **keywords: As for `Study`.

        Returns:
            A study that has been told every run, and asks for those that are needed next.

        Raises:
            UserError: If the table cannot be read so, or an argument is not valid.

        Example:
            >>> Study.from_table({"oak": [41.5, 40.0], "pine": [30.5, 33.0]}, goal="max").result().selected
            'oak'
        """
        from orchestrator.data.runs import read_runs, too_short  # Arrow is slow to import

        listed = None if alternatives is None else Alternatives.of(alternatives)
        is_vouched = checked("missing_at_random", bool, missing_at_random)
        needed, optional = columns_read(keywords, listed)
        runs = read_runs(table, alternative, replication, needed, replications, is_vouched, optional)
        keywords.setdefault("common_random_numbers", replication is not None)
        listed = listed or Alternatives.of(runs.alternatives)
        listed.name = runs.parameter
        study = cls(listed, **keywords)
        known = np.array([study._alternatives.index(each) for each in runs.alternatives])
        rows = zip(*(values.tolist() for values in runs.outputs.values()), strict=True)
        observations = (dict(zip(runs.outputs, row, strict=True)) for row in rows)
        study._record(list(zip(known[runs.places].tolist(), observations, strict=True)))
        study._holes, study._notes = runs.doubt, list(runs.notes)
        if runs.lacking is not None and not study._options.common_random_numbers:
            labels = study._alternatives.labels
            lacking = np.bincount(known, runs.lacking, len(labels)).astype(float)
            if fragile := study._driver.analysis.fragile_choices(lacking):
                study._holes, study._notes = too_short([labels[at] for at in fragile]), []
        return study

    def __repr__(self) -> str:
        if self._told:
            return repr(self.result())
        return f"A study of {len(self._alternatives.labels)} alternatives, not yet begun"
