"""Ask and tell, for experiments that are run by hand."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from orchestrator import limits
from orchestrator.answer.result import Result
from orchestrator.config.asking import check_asked, spelled_out
from orchestrator.config.build import one
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.schema import StudyConfig, read_config
from orchestrator.errors import UserError
from orchestrator.questions.posed import questions_of
from orchestrator.study.plan import checked_stage, method_for
from orchestrator.study.saved import Options, SavedStudy
from orchestrator.study.stage import Stage
from orchestrator.user.alternatives import Alternatives
from orchestrator.user.calls import LARGEST, CallFailed, Observation, as_observation
from policies.arrays import Floats, Ints
from simulators.problem import Problem, Simulator
from simulators.streams import Streams

HUGE_ROUND = 1000


class _Experimenter(Simulator):
    """Stands for the person who runs the experiments. A stage reads only its prior, and it has none."""

    def sample(self, systems: Ints, visits: Ints) -> Floats:
        raise NotImplementedError

    def truth(self) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class _Experiments(Problem):
    alternatives: Alternatives

    @property
    def labels(self) -> list[str]:
        return self.alternatives.labels

    @property
    def coordinates(self) -> Floats | None:
        return self.alternatives.coordinates

    def grid_axes(self) -> tuple[dict[str, list[str]], Ints] | None:
        return self.alternatives.grid_axes()

    def parameter_places(self) -> dict[str, tuple[list[str], Ints]] | None:
        return super().parameter_places() or self.alternatives.columns

    def simulator(self, streams: Streams) -> Simulator:
        return _Experimenter()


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
        rarest: The rarest event, as a share of runs, that a conclusion must allow for.
        bounds: `[low, high]` that no observation can pass, or that for each output by name.
        baseline: Today's setup, or its label, to compare the selection with.
        common_random_numbers: Whether you run the n-th observation of every alternative under the same conditions.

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
        goal: Literal["min", "max"] = "min",
        seed: int = 0,
        *,
        budget: int | None = None,
        first_stage: int = 5,
        delta: float | Mapping[str, float] = 0.0,
        objective: str | Mapping[str, str] | None = None,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        top: int = 1,
        confidence: float | None = None,
        rarest: float = 0.05,
        bounds: Any = None,
        baseline: Any = None,
        common_random_numbers: bool = False,
    ) -> None:
        self._alternatives = Alternatives.of(alternatives)
        keys = {"goal": goal, "first_stage": first_stage, "delta": delta, "objective": objective}
        keys |= {"rarest": rarest, "bounds": bounds, "common_random_numbers": common_random_numbers}
        keys["baseline"] = None if baseline is None else self._alternatives.label_of(baseline)
        keys = {"deltas": None, **spelled_out({**keys, "constraints": constraints, "top": top})}
        problem = one("", _Experiments, {"alternatives": self._alternatives, **keys})
        check_asked(problem)
        run = {"seed": seed, "budget": budget, "confidence": confidence}
        config = read_config(StudyConfig, {"problem": None, "policy": policy, **run})
        self._options = Options(
            **{key: getattr(config, key) for key in run}, **{key: getattr(problem, key) for key in keys}
        )

        (question,), total = questions_of(problem), config.budget or limits.BUDGET
        usual = question.usual_policy(config)
        self._policy = usual if policy is None else policy
        method = method_for(question, question.allowance(config), usual, total, Catalogue()).value
        stage = Stage(question, method, total, 1.0, Streams(config.seed, "study", range(1)))
        self._inquiry = checked_stage(stage, "policy", config).inquiry(config)
        self._scheduler = self._inquiry.scheduler
        self._told: list[tuple[int, Observation]] = []
        # The scheduler counts both as pending.
        self._under_way: deque[int] = deque()
        self._planned: deque[int] = deque()  # the rest of a decision that chose several

    def ask(self) -> Any:
        """Say what to try next. Ask again before telling to run several at once: those under way are allowed for.

        Returns:
            An alternative as it was given, or None once the budget is spent, the `confidence` is reached, or the
            policy has finished.
        """
        taken = len(self._told) + len(self._under_way)
        # A look at the evidence reads every run, which is too slow for each ask of a huge round.
        if taken >= self._scheduler.setting.budget or (len(self._planned) < HUGE_ROUND and self._settled()):
            return None
        if not self._planned and (request := self._scheduler.ask(step=taken + 1)):
            self._planned += request.systems[request.systems >= 0].tolist()
        if not self._planned:
            return None
        self._under_way.append(self._planned.popleft())
        return self._alternatives.values[self._under_way[-1]]

    def _settled(self) -> str | None:
        return self._inquiry.settled(confirming=True) if self._options.confidence else None

    def tell(self, alternative: Any, value: Any) -> None:
        """Record an observation, asked for or not.

        Args:
            alternative: What was tried, or its label.
            value: What came out: a number, or named outputs as a dictionary, a Series, a dataclass or a named tuple.

        Raises:
            UserError: If the alternative is unknown, or the value is not finite. The study is then unchanged.
        """
        system = self._alternatives.index(alternative)
        try:
            self._record([(system, as_observation(value))])
        except CallFailed:
            raise UserError(
                f"an observation must be a finite number (up to {LARGEST:g}), or several by name, not {value!r}"
            ) from None

    def cancel(self, alternative: Any) -> None:
        """Withdraw an ask that never came off. It then counts neither against the budget nor as under way.

        Args:
            alternative: What `ask` gave, or its label. The policy may well ask for it again.

        Raises:
            UserError: If it is not under way.
        """
        system = self._alternatives.index(alternative)
        if system not in self._under_way:
            raise UserError(f"'{self._alternatives.labels[system]}' is not under way, so there is nothing to cancel")
        self._under_way.remove(system)
        self._scheduler.cancel(system)

    def _record(self, told: list[tuple[int, Observation]]) -> None:
        if not told:
            return
        names = (self._told or told)[0][1].keys()
        for _, observation in told:
            if observation.keys() != names:
                raise UserError(
                    f"earlier observations have the outputs {', '.join(names)}, not {', '.join(observation)}"
                )
        outputs = {name: np.array([observation[name] for _, observation in told]) for name in names}
        self._inquiry.tell(np.array([system for system, _ in told]), outputs)
        self._told += told
        for system, _ in told:
            self._scheduler.take(system)
            for waiting in (self._under_way, self._planned):
                if system in waiting:
                    waiting.remove(system)
                    break

    def result(self) -> Result:
        """The recommendation so far.

        Returns:
            A `Result`. Asking for one changes nothing, so it may be looked at after every observation.

        Raises:
            UserError: If nothing has been told yet.
        """
        if not self._told:
            raise UserError("there is no result yet: tell at least one observation")
        spent = len(self._told) >= self._scheduler.setting.budget
        result = self._inquiry.answer(None, self._settled() or ("budget" if spent else "open"))
        return result._with_values(self._alternatives.value_of)

    def save(self, path: str | Path) -> None:
        """Write the study as JSON. Alternatives or a policy that JSON cannot hold must be given to `load` again.

        Args:
            path: The file, which is replaced whole or not at all.
        """
        labels, values = self._alternatives.labels, list(self._alternatives.values)
        told: list[tuple[int, float | Observation]] = list(self._told)
        SavedStudy(labels, values, self._policy, self._options, told, list(self._under_way), list(self._planned)).save(
            Path(path)
        )

    @classmethod
    def load(cls, path: str | Path, alternatives: Any = None, policy: Any = None) -> "Study":
        """Open a saved study.

        Args:
            path: A file that `save` wrote, in this version or an earlier one.
            alternatives: Needed only if JSON could not hold them.
            policy: Another policy to go on with. Needed only if JSON could not hold it.

        Returns:
            A study that goes on as the saved one would have.

        Raises:
            UserError: If the file is damaged, or something that it could not hold is missing.
        """
        saved = SavedStudy.load(Path(path))
        for name, given in (("alternatives", alternatives), ("policy", policy)):
            if given is None and getattr(saved, name) is None:
                raise UserError(f"{path} could not hold its {name}: pass {name}= to load")
        if alternatives is None:
            alternatives = Alternatives(saved.labels, saved.alternatives or [])
        study = cls(alternatives, policy or saved.policy, **saved.options.keywords())
        if study._alternatives.labels != saved.labels:
            raise UserError(f"{path} was saved with other alternatives: {', '.join(saved.labels[:10])}")
        for system, value in saved.observations:  # singly, since a belief starts as soon as its first stage is in
            study._record([(system, as_observation(value))])
        study._under_way, study._planned = deque(saved.pending), deque(saved.planned)
        study._scheduler.enqueue(np.array([saved.pending + saved.planned], np.int64))
        return study

    @classmethod
    def from_table(
        cls,
        table: Any,
        alternative: str | Sequence[str] | None = None,
        replication: str | None = None,
        *,
        alternatives: Any = None,
        **keywords: Any,
    ) -> "Study":
        """Start from runs that were made elsewhere.

        Args:
            table: A DataFrame, a file, or `{"file": ..., "sheet": ...}` with a data file's options.
            alternative: The column, or columns, that say which alternative each row is a run of. Without it, each
                column of numbers is an alternative.
            replication: The column that numbers the runs, if those with one number shared their random numbers.
            alternatives: All of them, if the table lacks some. By default those of the table.
            **keywords: As for `Study`.

        Returns:
            A study that has been told every run, and asks for those that are needed next.

        Raises:
            UserError: If the table cannot be read so, or an argument is not valid.

        Example:
            >>> Study.from_table({"oak": [41.5, 40.0], "pine": [30.5, 33.0]}, goal="max").result().selected
            'oak'
        """
        from orchestrator.data.runs import read_runs  # Arrow is slow to import

        needed = _outputs_named(keywords.get("objective"), keywords.get("constraints"))
        runs = read_runs(table, alternative, replication, needed)
        keywords.setdefault("common_random_numbers", replication is not None)
        study = cls(runs.alternatives if alternatives is None else alternatives, **keywords)
        places = np.array([study._alternatives.index(each) for each in runs.alternatives])[runs.places]
        rows = zip(*(values.tolist() for values in runs.outputs.values()), strict=True)
        study._record(
            list(zip(places.tolist(), (dict(zip(runs.outputs, row, strict=True)) for row in rows), strict=True))
        )
        return study

    def __repr__(self) -> str:
        if self._told:
            return repr(self.result())
        return f"A study of {len(self._alternatives.labels)} alternatives, not yet begun"


def _outputs_named(objective: Any, constraints: Any) -> list[str]:
    objectives = [objective] if isinstance(objective, str) else objective or ()
    return list(dict.fromkeys([*objectives, *(constraints or ())]))
