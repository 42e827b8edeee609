"""The keys that define the selection goal: their short forms, and the combinations that are refused."""

from typing import Any

from orchestrator import limits
from orchestrator.config.precision import precision_of
from orchestrator.console import say
from orchestrator.errors import UserError, unknown
from orchestrator.sampling.front import largest_front, true_front_size
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.user.alternatives.problem import readable_parameters
from orchestrator.user.formulas import derived_of, parsed
from simulators.problem import Problem
from simulators.uncertain import UncertainProblem

MOST_OBJECTIVES = 3


def spelled_out(entry: dict[str, Any]) -> dict[str, Any]:
    """Expand the short forms `delta: {output: value}` and, for one objective, `objective: {output: goal}`."""
    if isinstance(objective := entry.get("objective"), dict) and len(objective) == 1:
        ((name, goal),) = objective.items()
        entry = {**entry, "objective": name, "goal": goal}
    if isinstance(delta := entry.get("delta"), dict):
        entry = {**entry, "delta": 0.0, "deltas": delta}
    if isinstance(derived := entry.get("derived"), dict) and None in derived.values():
        raise UserError("derived: an entry has no formula. In YAML, put a formula that has a comma in quotes.")
    return entry


def check_goal(problem: Problem) -> None:
    if problem.objective == {}:
        raise UserError("objective must name at least one output")
    precision_of(problem)
    goal, size = SelectionGoal.of(problem), problem.alternative_count
    objectives = [str(each.output) for each in goal.objectives]
    for name in problem.deltas or ():
        if name not in objectives:
            raise UserError(f"delta: {unknown('objective', name, objectives)}")
    if min(each.slack for each in goal.objectives) < 0:
        raise UserError("delta must be at least 0")
    _check_names(problem, goal)
    if goal.is_plain:
        return
    if len(objectives) > MOST_OBJECTIVES:
        raise UserError(f"a front has at most {MOST_OBJECTIVES} objectives. Turn the others into constraints.")
    if len(objectives) > 1 and goal.top != 1:
        raise UserError("top needs one objective to rank by. With several, the answer is their front: leave top out.")
    if not 1 <= goal.top <= max(size - (not goal.constraints), 1):
        raise UserError(f"top must be at least 1 and below the {size} alternatives, not {goal.top}")
    limits.enforce("top times the other alternatives", goal.top * (size - goal.top), limits.COMPARISONS)
    if problem.scenario_count > 1 and not isinstance(problem, UncertainProblem):
        raise UserError("constraints, top and a front are not supported with several scenarios. Study each one apart.")
    if goal.is_front and largest_front(size) < size and true_front_size(problem) is None:
        say(f"A front of {size:,} alternatives may have {largest_front(size):,} members. The first stage will tell.")


def _check_names(problem: Problem, goal: SelectionGoal) -> None:
    """As far as that is possible before a run."""
    formulas = parsed(derived_of(problem))
    if formulas and not problem.objective:
        raise UserError(f"with derived, name the output to judge by as objective, such as {next(iter(formulas))}")
    for name in (name for name in goal.outputs if name in formulas and formulas[name].is_condition):
        _check_share(problem, goal, name)
    if problem.output_names and not set(goal.named_outputs) <= set(problem.output_names):
        goal.outputs_among([*problem.output_names, *formulas, *readable_parameters(problem)])


def _check_share(problem: Problem, goal: SelectionGoal, name: str) -> None:
    """A 10 that was meant as 10% would let everything pass."""
    limit, precision = goal.constraints.get(name), precision_of(problem)
    given = {"delta": goal.deltas.get(name), "precision": precision[0] if precision and not precision[1] else None}
    given |= {} if limit is None else vars(limit)
    for key, value in given.items():
        if value is not None and not (0 <= value <= 1 if key in ("min", "max") else value < 1):
            raise UserError(
                f"the mean of {name} is a share between 0 and 1, so its {key} cannot be {value:g}. For 10%, write 0.1."
            )
