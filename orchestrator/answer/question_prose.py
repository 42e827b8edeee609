"""The question and its answer in one sentence, and what the words in it mean."""

import ast
import re

from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import asked_outputs, estimate_of, is_parameter, is_single, noun, quantity
from orchestrator.answer.phrases import joined, listed, mean_text
from orchestrator.sampling.goal import SelectionGoal

DEFAULT_GOAL = 'No goal was given, so lower counts as better. If higher is better, set goal to "max".'


def headline(found: Findings) -> str:
    goal, aim = found.sought, _aim(found)
    if goal and found.label is None:
        have = "has" if found.conclusive else "seems to have"
        return f"No alternative {have} {_limits(found, goal)}, so none is chosen for {aim}."
    among = f" among those with {_limits(found, goal)}" if goal and goal.constraints else ""
    if goal and _names_several(found):
        return _several(found, goal, aim, among)
    value = "" if goal else f": {mean_text(estimate_of(found)) or 'not yet known'}"
    if is_single(found):
        return f"Only {found.label} {'is left' if found.dropped else 'was tried'} for {aim}{among}{value}."
    if found.conclusive:
        return f"Choose {found.label} for {aim}{among}{value}."
    return f"The best guess is {found.label}, for {aim}{among}{value}."


def _aim(found: Findings) -> str:
    goals = found.sought.goals if found.sought else {asked_outputs(found)[0]: found.goal}
    return joined([f"the {'lowest' if way == 'min' else 'highest'} {noun(found, name)}" for name, way in goals.items()])


def _limits(found: Findings, goal: SelectionGoal) -> str:
    limits = []
    for name, limit in goal.constraints.items():
        start = name if is_parameter(found, name) else f"a {quantity(found, name)}"
        if limit.min is not None and limit.max is not None:
            side = f"between {limit.min:g} and {limit.max:g}"
        else:
            side = f"of at most {limit.max:g}" if limit.min is None else f"of at least {limit.min:g}"
        limits.append(f"{start} {side}" + f" (tolerance {limit.tolerance:g})" * bool(limit.tolerance))
    return joined(limits)


def _names_several(found: Findings) -> bool:
    """Whether the answer is a list of alternatives."""
    return found.sought is not None and not is_single(found) and (found.sought.top > 1 or len(found.chosen) > 1)


def _several(found: Findings, goal: SelectionGoal, aim: str, among: str) -> str:
    names = f"{'are' if found.conclusive else 'seem to be'}: {listed(found.chosen)}."
    if goal.is_front:
        return f"The {len(found.chosen):,} best trade-offs between {aim}{among} {names}"
    if len(found.chosen) < goal.top and goal.constraints:
        have = "have" if found.conclusive else "seem to have"
        return f"Fewer than {goal.top} {have} {_limits(found, goal)}. Those that do, from {aim}, {names}"
    return f"The {len(found.chosen):,} with {aim}{among} {names}"


def terms(found: Findings) -> list[str]:
    """What a reader needs in order to understand the headline: its derived names, and a goal that was assumed."""
    lines = [_definition(name, found.derived[name]) for name in _derived_names(found)]
    has_direction = found.precision is None and not is_single(found) and not (found.sought and found.sought.is_front)
    return lines + [DEFAULT_GOAL] * (found.is_default_goal and has_direction)


def _derived_names(found: Findings) -> list[str]:
    """Those in the question, and those in their formulas."""
    names = [name for name in asked_outputs(found) if name in found.derived]
    for name in names:
        words = {word.strip("`") for word in re.findall(r"`[^`]*`|\w+", found.derived[name])}
        names += [other for other in found.derived if other in words and other not in names]
    return names


def _definition(name: str, formula: str) -> str:
    if _is_comparison(formula):
        return f"Here {name} stands for {formula}, so its mean is the share of runs in which that holds."
    return f"Here {name} stands for {formula}."


def _is_comparison(formula: str) -> bool:
    def is_one(node: ast.expr) -> bool:
        return all(map(is_one, node.values)) if isinstance(node, ast.BoolOp) else isinstance(node, ast.Compare)

    try:
        return is_one(ast.parse(re.sub(r"`[^`]*`", "name", formula).strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return False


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
