"""A problem with ranges, as a sweep of solvers has it: the user's model, and what its recommendations are scored by."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from orchestrator.errors import UserError
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.ranges import Ranges
from orchestrator.user.calling.function import Function
from orchestrator.user.code.files import Code
from orchestrator.user.code.loading import load
from orchestrator.user.code.tracebacks import place_of
from orchestrator.user.problem import UserProblem
from policies.search.space import Space
from simulators.checks import require
from simulators.roles import PAIRING, QUESTION

LIST_KEYS = ("alternatives", "scenarios", "inputs", "top", "costs", "baseline")  # these have no meaning for ranges


@dataclass(frozen=True, kw_only=True)
class RangeProblem(UserProblem):
    """Its `alternatives` are only examples, by which the model is checked and the files that choices name are found."""

    alternatives: Alternatives = field(init=False)
    ranges: dict[str, Any] = field(metadata=QUESTION)
    start: dict[str, Any] | None = field(default=None, metadata=QUESTION)
    where: str | None = field(default=None, metadata=QUESTION)
    truth: str | None = field(default=None, metadata=QUESTION)  # type: ignore[assignment]  # names a function
    optimum: float | None = field(default=None, metadata=QUESTION)
    reference_runs: int = field(default=100, metadata=QUESTION)
    common_random_numbers: bool = field(default=True, metadata=PAIRING)

    def __post_init__(self) -> None:
        require(
            not self.constraints,
            "a sweep of solvers cannot score constraints, since a point that breaks one has no optimality gap. "
            "Limit the parameters with where, or add a penalty to the model's objective",
        )
        require(not isinstance(self.objective, dict), "a search has one objective, and cannot find a front")
        require(
            self.truth or not self.drops_failures,
            "on_failure: drop needs truth, since a point whose runs fail has no score. Give truth, or use retry",
        )
        require(self.parameters.varying, "ranges: no parameter varies, so there is nothing to search")
        examples = {self.parameters.label(each): each for each in self._examples()}
        vars(self).update(alternatives=Alternatives(list(examples), list(examples.values())))
        super().__post_init__()

    def _examples(self) -> Iterator[dict[str, Any]]:
        """The start, and the start with each other choice."""
        (start,) = self.parameters.alternatives(self.space.to_values(self.space.start[None]))
        yield start
        for name, own in self.parameters.varying.items():
            yield from (start | {name: item} for item in own.items or ())

    def _check_truth(self) -> None:
        _ = self._loaded_truth

    @cached_property
    def parameters(self) -> Ranges:
        return Ranges.of(self.ranges, self.where)

    @cached_property
    def space(self) -> Space:
        return self.parameters.space(None if self.start is None else self.parameters.start_values(self.start))

    @cached_property
    def _loaded_truth(self) -> tuple[Function | None, Code]:
        if self.truth is None:
            return None, Code()
        function, code = load(self.truth)
        try:
            return Function(function, self.timeout, False, self.alternatives.keys, self.examples), code
        except UserError:
            forms = f"(point) or ({', '.join(self.alternatives.keys)})"
            place = place_of(function, at_its_end=False)
            raise UserError(f"truth must name a function that takes {forms}, and gives its true mean.{place}") from None

    @property
    def true_mean(self) -> Function | None:
        """The function that `truth` names. It is given a point in the same way as the model."""
        return self._loaded_truth[0]

    @property
    def code(self) -> Code:
        return super().code | self._loaded_truth[1]

    @property
    def scoring_code(self) -> list[object]:
        return [self.true_mean.function] if self.true_mean else []

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_loaded_truth": (self.true_mean, Code())}

    def reference_systems(self) -> list[int]:
        return []  # the points to score are known only once a search has recommended them


def as_range_problem(key: str, entry: dict[str, Any]) -> dict[str, Any]:
    """The expanded `entry`, set to build a `RangeProblem`. Raises UserError if a solver cannot search it."""
    if "ranges" not in entry:
        raise UserError(
            f"{key} has no ranges for a solver to search. A list of alternatives is for policies, in another sweep."
        )
    if not str(entry["_target_"]).startswith("orchestrator."):
        raise UserError(f"{key}: a problem with ranges names its model with simulate or program, not with _target_")
    for name in (name for name in LIST_KEYS if entry.get(name) is not None):
        raise UserError(f"{key}: {name} does not go with ranges in a sweep")
    own = {name: value for name, value in entry.items() if name not in LIST_KEYS}
    return own | {"_target_": f"{__name__}.{RangeProblem.__name__}"}
