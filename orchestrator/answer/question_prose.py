"""The question and its answer in one sentence, and what the words in it mean."""

from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import asked_outputs, estimate_of, is_parameter, is_single, noun, quantity
from orchestrator.answer.phrases import joined, listed, mean_text
from orchestrator.errors import UserError
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.user.expression import Expression
from orchestrator.user.formulas import behind
from simulators.constraints import Constraint

DEFAULT_GOAL = 'No goal was given, so lower counts as better. If higher is better, set goal to "max".'


def headline(found: Findings) -> str:
    goal, aim = found.sought, aim_of(found)
    if goal and found.label is None:
        have = "has" if found.conclusive else "seems to have"
        return f"No alternative {have} {limits_of(found, goal)}, so none is chosen for {aim}."
    among = f" among those with {limits_of(found, goal)}" if goal and goal.constraints else ""
    if goal and _names_several(found):
        return _several(found, goal, aim, among)
    value = "" if goal else f": {mean_text(estimate_of(found)) or 'not yet known'}"
    if is_single(found):
        return f"Only {found.label} {'is left' if found.dropped else 'was tried'} for {aim}{among}{value}."
    if found.conclusive:
        return f"Choose {found.label} for {aim}{among}{value}."
    return f"The best guess is {found.label}, for {aim}{among}{value}."


def aim_of(found: Findings) -> str:
    goals = found.sought.goals if found.sought else {asked_outputs(found)[0]: found.goal}
    return joined([f"the {'lowest' if way == 'min' else 'highest'} {noun(found, name)}" for name, way in goals.items()])


def limits_of(found: Findings, goal: SelectionGoal) -> str:
    return joined([_limit(found, name, limit) for name, limit in goal.constraints.items()])


def _limit(found: Findings, name: str, limit: Constraint) -> str:
    """As "a mean wait of at most 4", or for a condition "late (wait > 4) in at most 10% of runs"."""
    is_share = _is_condition(found, name)
    low, high, tolerance = (
        None if each is None else f"{100 * each:g}%" if is_share else f"{each:g}"
        for each in (limit.min, limit.max, limit.tolerance or None)
    )
    side = f"between {low} and {high}" if low and high else f"at least {low}" if low else f"at most {high}"
    allowance = f" (tolerance {tolerance})" if tolerance else ""
    if is_share:
        return f"{name} ({found.derived[name]}) in {side} of runs{allowance}"
    start = name if is_parameter(found, name) else f"a {quantity(found, name)}"
    return f"{start} {side if low and high else f'of {side}'}{allowance}"


def _names_several(found: Findings) -> bool:
    """Whether the answer is a list of alternatives."""
    return found.sought is not None and not is_single(found) and (found.sought.top > 1 or len(found.chosen) > 1)


def _several(found: Findings, goal: SelectionGoal, aim: str, among: str) -> str:
    names = f"{'are' if found.conclusive else 'seem to be'}: {listed(found.chosen)}."
    if goal.is_front:
        return f"The {len(found.chosen):,} best trade-offs between {aim}{among} {names}"
    if len(found.chosen) < goal.top and goal.constraints:
        have = "have" if found.conclusive else "seem to have"
        return f"Fewer than {goal.top} {have} {limits_of(found, goal)}. Those that do, from {aim}, {names}"
    return f"The {len(found.chosen):,} with {aim}{among} {names}"


def terms(found: Findings) -> list[str]:
    """What a reader needs in order to understand the headline: its derived names, and a goal that was assumed."""
    lines = [_definition(found, name) for name in _derived_names(found)]
    has_choice = found.search is not None or not is_single(found)
    has_direction = found.precision is None and has_choice and not (found.sought and found.sought.is_front)
    return lines + [DEFAULT_GOAL] * (found.is_default_goal and has_direction)


def _derived_names(found: Findings) -> list[str]:
    """Those in the question, and those in their formulas."""
    formulas = {name: own for name in found.derived if (own := _expression(found, name))}
    return [name for name in behind(asked_outputs(found), formulas) if name in found.derived]


def _definition(found: Findings, name: str) -> str:
    share = ", so its mean is the share of runs in which that holds" * _is_condition(found, name)
    return f"Here {name} stands for {found.derived[name]}{share}."


def _expression(found: Findings, name: str) -> Expression | None:
    """None for an output of the model, or for a function, of which a result has only a description."""
    try:
        return Expression(name, found.derived[name])
    except (KeyError, UserError):
        return None


def _is_condition(found: Findings, name: str) -> bool:
    return (expression := _expression(found, name)) is not None and expression.is_condition


def details(found: Findings) -> list[str]:
    """What the headline has no room for: the means of a single choice, or how to use a front."""
    goal = found.sought
    if goal is None:
        return []
    if found.label is None:
        return [f"The nearest is {found.nearest}, with {_means(found, list(goal.constraints))}."]
    if _names_several(found):
        return ["Each gives up something in one objective to gain in another, so choose by your needs."] * goal.is_front
    measured = [name for name in goal.outputs if not is_parameter(found, name)]
    return [f"It has {_means(found, measured or goal.outputs)}."]


def _means(found: Findings, names: list[str]) -> str:
    own = estimate_of(found)
    return joined([f"{quantity(found, name)} {mean_text(own.of_output(name)) or 'unknown'}" for name in names])
