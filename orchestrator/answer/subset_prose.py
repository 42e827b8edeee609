"""The answer in words, where constraints, a top or a front were asked for."""

from collections import Counter

from orchestrator.answer.findings import Findings
from orchestrator.answer.phrases import listed, mean_text, more_needed, percent, rounded_up, shortfall
from orchestrator.sampling.goal import SelectionGoal
from simulators.constraints import Constraint


def _limit(name: str, constraint: Constraint) -> str:
    tolerance = f" (tolerance {constraint.tolerance:g})" if constraint.tolerance else ""
    if constraint.min is not None and constraint.max is not None:
        return f"{name} between {constraint.min:g} and {constraint.max:g}{tolerance}"
    side = f"at most {constraint.max:g}" if constraint.min is None else f"at least {constraint.min:g}"
    return f"{name} of {side}{tolerance}"


def _limits(goal: SelectionGoal) -> str:
    return "mean " + " and ".join(_limit(*each) for each in goal.constraints.items())


def _means(found: Findings, names: list[str]) -> str:
    own = next(each for each in found.alternatives if each.label == found.focus)
    return " and ".join(f"{name} is {mean_text(own.of_output(name)) or 'not yet known'}" for name in names)


def headline(found: Findings, goal: SelectionGoal) -> str:
    if found.label is None:
        nearest = f"The nearest is {found.nearest}, whose mean {_means(found, list(goal.constraints))}."
        return f"No alternative {'is' if found.conclusive else 'seems'} feasible, with a {_limits(goal)}. {nearest}"
    (objective, direction), *_ = goal.goals.items()
    best = f"the {'lowest' if direction == 'min' else 'highest'} mean {objective}"
    among = f" among those with a {_limits(goal)}" if goal.constraints else ""
    names = f"{'are' if found.conclusive else 'seem to be'}: {listed(found.chosen)}."
    if goal.is_front:
        *others, last = goal.goals
        if len(found.chosen) == 1:
            verb = "is" if found.conclusive else "seems"
            return f"{found.label} {verb} best in {', '.join(others)} and {last} alike{among}."
        return f"The {len(found.chosen):,} best trade-offs between {', '.join(others)} and {last}{among} {names}"
    if len(found.chosen) < goal.top:
        have = "have" if found.conclusive else "seem to have"
        return f"Fewer than {goal.top} {have} a {_limits(goal)}. Those that do {names}"
    if goal.top > 1:
        return f"The {goal.top} with {best}{among} {names}"
    if found.conclusive:
        return f"Choose {found.label}: it has {best}{among}."
    return f"The best guess is {found.label}: it seems to have {best}{among}."


def _claims(found: Findings, goal: SelectionGoal) -> str:
    """The clause that states what the guarantee claims."""
    if found.label is None:
        return "every alternative breaks a limit"
    deltas = [f"{delta:g}" + f" in {name}" * goal.is_front for name, delta in goal.deltas.items() if delta]
    by = f" by more than {' and '.join(deltas)}" if deltas else ""
    rival, is_one = "feasible alternative" if goal.constraints else "alternative", len(found.chosen) == 1
    if goal.is_front:
        nearly = ", to within those margins" if deltas else ""
        ranks = f"no {rival} beats one of these in every objective{by}"
        ranks += f", and every other is matched or beaten by one of them{nearly}"
    else:
        ranks = f"no other {rival} beats {'it' if is_one else 'any of them'}{by}"
    if not goal.constraints:
        return ranks
    tolerances = [f"{each.tolerance:g} in {name}" for name, each in goal.constraints.items() if each.tolerance]
    within = f" to within {' and '.join(tolerances)}" if tolerances else ""
    return f"{'it' if is_one else 'each'} is feasible{within}, and {ranks}"


def sureness(found: Findings, goal: SelectionGoal) -> list[str]:
    is_single = not goal.is_front and goal.top == 1
    lines = [f"Its mean {_means(found, goal.outputs)}."] if is_single and found.label is not None else []
    if found.confidence is None:
        return lines
    if found.conclusive:
        lines.append(f"With {percent(found.confidence)} confidence, {_claims(found, goal)}.")
    else:
        lines.append(f"{shortfall(found)} that {_claims(found, goal)}.")
        lines += [f"Still undecided: {listed(found.undecided)}."] if found.undecided else []
        if found.gap:
            none, gap = "no feasible one" if goal.constraints else "none", rounded_up(found.gap)
            lines.append(f"With {percent(found.target)} confidence, {none} is better by more than {gap}.")
        lines += more_needed(found, ", or fewer with a larger delta" + " or tolerance" * bool(goal.constraints))
    if goal.constraints and not found.omitted.alternatives:
        counts = Counter(each.feasibility for each in found.alternatives)
        unneeded = " The answer does not depend on those." if found.conclusive and counts["undecided"] else ""
        lines.append(
            f"Shown to be feasible: {counts['feasible']:,}. Infeasible: {counts['infeasible']:,}. "
            f"Undecided: {counts['undecided']:,}.{unneeded}"
        )
    return lines
