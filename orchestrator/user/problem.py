"""A problem made from the user's own function or program."""

import copy
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np

from orchestrator.console import say
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.problem import ListedProblem
from orchestrator.user.calling.copies import warn_of_sharing
from orchestrator.user.calling.fixed_seeds import fixed_seed_notes
from orchestrator.user.calling.function import Function
from orchestrator.user.calling.generators import generators_among, is_global
from orchestrator.user.calling.program import Program
from orchestrator.user.calling.simulator import Model, UserSimulator
from orchestrator.user.code.files import Code, code_of, gather
from orchestrator.user.code.loading import load
from orchestrator.user.code.reach import Reached, functions_among, reachable
from orchestrator.user.formulas import derived_of, parsed, sources
from policies.arrays import Ints
from simulators.checks import require, require_positive
from simulators.inputs import Distributions, Family, Observed, Posterior, posterior
from simulators.problem import Problem, Simulator
from simulators.roles import INCIDENTAL, QUESTION, QUESTION_IN_STREAMS
from simulators.streams import Streams
from simulators.uncertain import Inputs, UncertainProblem


@dataclass(frozen=True)
class Input:
    """One input under one scenario, as the user's simulator sees it."""

    _distributions: Distributions
    _scenario: int

    @property
    def mean(self) -> float:
        return float(self._distributions.means[self._scenario])

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...] | None = None) -> Any:
        return self._distributions.sample(self._scenario, rng, size)

    def as_json(self) -> dict[str, Any]:
        own, at = self._distributions, self._scenario
        summary = {"family": own.family, "mean": self.mean}
        if own.weights is None or own.points is None:
            return {**summary, "parameters": own.parameters[at].tolist()}
        return {**summary, "values": own.points[:, 0].tolist(), "weights": own.weights[at].tolist()}

    def __deepcopy__(self, _: object) -> "Input":
        return self

    def __str__(self) -> str:
        return repr(self.mean)


@dataclass(frozen=True, kw_only=True)
class UserProblem(ListedProblem):
    """A sweep scores against `truth`, or else against the mean of `reference_runs` further calls for each system."""

    default_in_flight: ClassVar[int] = 8

    simulate: str | Callable[..., Any] | None = None
    program: list[str] | None = None
    files: list[str] = field(default_factory=list)  # the model's files, which are hashed and sent to workers
    version: str | None = field(default=None, metadata=INCIDENTAL)  # stands for the code in the key
    scenarios: list[Any] | None = None
    timeout: float | None = field(default=3600.0, metadata=INCIDENTAL)
    on_failure: Literal["stop", "retry", "drop"] = field(default="stop", metadata=QUESTION)
    check_leaks: bool = field(default=True, metadata=INCIDENTAL)  # whether a study sees that no run changes another
    seconds_per_call: float = field(default=0.001, metadata=INCIDENTAL)
    truth: list[float] | dict[str, list[float]] | None = field(default=None, metadata=QUESTION_IN_STREAMS)
    reference_runs: int = field(default=1000, metadata=QUESTION_IN_STREAMS)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            (self.simulate is None) != (not self.program), "give simulate (a function) or program (a list), not both"
        )
        require(self.timeout is None or self.timeout > 0, "timeout must be above 0")
        require_positive(self, "seconds_per_call")
        require(self.reference_runs >= 2, "reference_runs must be at least 2")
        require(self.scenarios != [], "scenarios must not be empty")
        self._check_truth()
        if isinstance(self.call, Program):
            for alternative in self.alternatives.examples:
                self.call.check(alternative, self.example_scenario)
        else:
            warn_of_sharing(self.examples)
            names = self.labels if len(self.alternatives) <= 100 else []
            if self.call.alternative_argument in names:
                say(
                    f"Warning: {', '.join(names)} are taken for the names of alternatives, and not of parameters. "
                    f"For one design, write [{{'{self.call.alternative_argument}': ...}}], or a list of its one value."
                )

    def _check_truth(self) -> None:
        systems = self.alternative_count * self.scenario_count
        for means in self.truth.values() if isinstance(self.truth, dict) else [self.truth]:
            require(means is None or len(means) == systems, f"truth needs {systems} values")

    @property
    def examples(self) -> list[Any]:
        """The first alternatives and scenarios, which stand for all."""
        return [*self.alternatives.examples, *(self.scenarios or [])[:100]]

    @property
    def example_scenario(self) -> Any:
        return self.scenarios[0] if self.scenarios else None

    @cached_property
    def _loaded(self) -> tuple[Function | Program, Code]:
        files = [Path(name) for name in self.files]
        if self.program:
            named = [Path(argument) for argument in self.program if len(argument) < 255 and Path(argument).is_file()]
            return Program(self.program, self.timeout), gather([*files, *named])
        if isinstance(self.simulate, str):
            function, code = load(self.simulate)
        else:
            function, code = self.simulate, code_of(sys.modules.get(getattr(self.simulate, "__module__", None) or ""))
        call = Function(
            function, self.timeout, self.example_scenario is not None, self.alternatives.keys, self.examples
        )
        return call, code | gather(files)

    @property
    def call(self) -> Function | Program:
        return self._loaded[0]

    @property
    def value_names(self) -> list[str]:
        own = self.call.alternative_argument if isinstance(self.call, Function) else None
        return [*filter(None, [own]), *super().value_names]

    @property
    def code(self) -> Code:
        return self._loaded[1]

    @property
    def reached(self) -> list[object]:
        """The objects from which to search for the code and the values that a call can use."""
        return [
            getattr(self.call, "function", None),
            self.alternatives.axes or self.alternatives.values,
            self.scenarios,
            *self.scoring_code,
        ]

    @property
    def scoring_code(self) -> list[object]:
        """The user's functions that a sweep calls beside the model."""
        return []

    def surroundings(self) -> list[Reached]:
        """The objects that calls can reach, as they are now."""
        if isinstance(self.call, Program):
            return []
        return reachable([Reached("simulate", self.call.function), Reached("alternatives", self.examples)])

    def notes(self) -> list[str]:
        """What a result should say of the model's code."""
        return fixed_seed_notes(functions_among(self.surroundings()), getattr(self.call, "kept_seeds", ()))

    def generators(self) -> list[Reached]:
        """Those that the function holds. One in an alternative is not among them, since each call gets a copy."""
        return generators_among(reachable([Reached("simulate", getattr(self.call, "function", None))]))

    def own_generators(self) -> list[Reached]:
        """Those that no call's seed reaches."""
        return [each for each in self.generators() if not is_global(each.value)]

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the code, which is sent to each worker once and not with every job."""
        return {**vars(self), "_loaded": (self.call, Code())}

    @property
    def scenario_count(self) -> int:
        return len(self.scenarios or [None])

    @property
    def seconds(self) -> float:
        return self.seconds_per_call

    @property
    def runs_apart(self) -> bool:
        return True  # however quick it is said to be, it may hang or crash

    @property
    def longest_call(self) -> float:
        return self.timeout or math.inf

    @property
    def drops_failures(self) -> bool:
        return self.on_failure == "drop"

    @property
    def retries_failures(self) -> bool:
        return self.on_failure == "retry"

    def keeping(self, alternatives: Ints) -> Problem:
        places, given = alternatives.tolist(), self.alternatives
        kept = Alternatives([given.labels[at] for at in places], [given.values[at] for at in places])
        kept.are_searched = given.are_searched
        gone = [key for key in ("baseline", "candidate") if getattr(self, key, None) not in (None, *kept.labels)]
        return self.listing(kept, costs=self.costs and [self.costs[at] for at in places], **dict.fromkeys(gone))

    def listing(self, alternatives: Alternatives, **changes: Any) -> Self:
        """The same model on other alternatives of the same form, and with any other fields changed."""
        other = copy.copy(self)  # not `replace`, which would load and check the model again
        vars(other).update(alternatives=alternatives, **changes)
        return other

    @property
    def model(self) -> Model:
        from_config = not callable(self.simulate) and not self.alternatives.are_searched
        objectives = [self.objective] if isinstance(self.objective, str) else list(self.objective or ())
        needed = tuple(sources([*objectives, *(self.constraints or ())], parsed(derived_of(self))))
        return Model(
            self.call,
            self.alternatives,
            next(iter(objectives), None),
            needed,
            self.truth,
            self.reference_runs,
            from_config,
            self.on_failure,
        )

    def reference_systems(self) -> list[int]:
        require(not self.drops_failures, "on_failure: drop leaves its alternatives in doubt. Use retry, or run a study")
        return [] if self.truth else list(range(self.alternative_count * self.scenario_count))

    def simulator(self, streams: Streams) -> Simulator:
        return UserSimulator(self.model, streams, self.scenarios or [None])


@dataclass(frozen=True, kw_only=True)
class UserProblemWithInputs(UncertainProblem, UserProblem):
    """The simulator's scenario maps each input's name to an `Input`. Inputs not in `models` use the bootstrap."""

    inputs: dict[str, Observed]
    models: dict[str, Family] = field(default_factory=dict)
    likeliest: bool = False  # treat the fitted input distributions as the true ones, as plain policies' sweeps do

    def __post_init__(self) -> None:
        require(self.inputs and not self.scenarios, "give inputs or scenarios, not both")
        require(self.models.keys() <= self.inputs.keys(), f"models can name only the inputs: {', '.join(self.inputs)}")
        require(all(len(data.values) >= 2 for data in self.inputs.values()), "each input needs at least 2 values")
        super().__post_init__()
        self.posteriors(Streams(0, "", range(1)), 0)

    @property
    def example_scenario(self) -> Any:
        return dict.fromkeys(self.inputs)

    def posteriors(self, streams: Streams, row: int) -> list[Posterior]:
        return [
            posterior(self.models.get(name, "bootstrap"), data.values, self.kappa) for name, data in self.inputs.items()
        ]

    def under(self, streams: Streams, inputs: Inputs) -> Simulator:
        row = inputs[0]
        scenarios = [
            {name: Input(each, at) for name, each in zip(self.inputs, row, strict=True)}
            for at in range(len(row[0].means))
        ]
        return UserSimulator(self.model, streams, scenarios)

    @property
    def draws_scenarios(self) -> bool:
        return not self.likeliest

    @property
    def scenario_count(self) -> int:
        return 1 if self.likeliest else self.draws

    def simulator(self, streams: Streams) -> Simulator:
        return self.most_likely(streams) if self.likeliest else super().simulator(streams)

    def drawn_inputs(self, streams: Streams, count: int) -> Inputs:
        """Draw the same inputs for every replication, so that one set of reference runs serves them all."""
        return super().drawn_inputs(replace(streams, replications=range(1)), count) * len(streams.replications)

    def candidates(self, streams: Streams) -> Ints | None:
        return None if self.candidate is None else super().candidates(streams)
