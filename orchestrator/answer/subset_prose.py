"""The answer in words, where constraints, a top or a front were asked for."""

from collections import Counter

from orchestrator.answer.findings import Findings
from orchestrator.answer.phrases import listed, more_needed, percent, rounded_up, shortfall
from orchestrator.answer.rows import output_text
from orchestrator.sampling.goal import SelectionGoal
from simulators.constraints import Constraint


def _limit(name: str, constraint: Constraint) -> str:
    tolerance = f" (tolerance {constraint.tolerance:g})" if constraint.tolerance else ""
    if constraint.min is not None and constraint.max is not None:
        return f"{name} between {constraint.min:g} and {constraint.max:g}{tolerance}"
    side = f"at most {constraint.max:g}" if constraint.min is None else f"at least {constraint.min:g}"
    return f"{name} of {side}{tolerance}"


def _limits(sought: SelectionGoal) -> str:
    return "mean " + " and ".join(_limit(*each) for each in sought.constraints.items())


def _means(found: Findings, names: list[str]) -> str:
    own = next(each for each in found.alternatives if each.label == found.focus)
    return " and ".join(f"{name} is {output_text(own, name) or 'not yet known'}" for name in dict.fromkeys(names))


def headline(found: Findings, sought: SelectionGoal) -> str:
    if found.label is None:
        nearest = f"The nearest is {found.nearest}, whose mean {_means(found, list(sought.constraints))}."
        return f"No alternative {'is' if found.conclusive else 'seems'} feasible, with a {_limits(sought)}. {nearest}"
    (objective, goal), *_ = sought.goals.items()
    best = f"the {'lowest' if goal == 'min' else 'highest'} mean {objective}"
    among = f" among those with a {_limits(sought)}" if sought.constraints else ""
    names = f"{'are' if found.conclusive else 'seem to be'}: {listed(found.chosen)}."
    if sought.is_front:
        *others, last = sought.goals
        if len(found.chosen) == 1:
            verb = "is" if found.conclusive else "seems"
            return f"{found.label} {verb} best in {', '.join(others)} and {last} alike{among}."
        return f"The {len(found.chosen):,} best trade-offs between {', '.join(others)} and {last}{among} {names}"
    if len(found.chosen) < sought.top:
        have = "have" if found.conclusive else "seem to have"
        return f"Fewer than {sought.top} {have} a {_limits(sought)}. Those that do {names}"
    if sought.top > 1:
        return f"The {sought.top} with {best}{among} {names}"
    if found.conclusive:
        return f"Choose {found.label}: it has {best}{among}."
    return f"The best guess is {found.label}: it seems to have {best}{among}."


def _claims(found: Findings, sought: SelectionGoal) -> str:
    """What the guarantee says."""
    if found.label is None:
        return "every alternative breaks a limit"
    deltas = [f"{delta:g}" + f" in {name}" * sought.is_front for name, delta in sought.deltas.items() if delta]
    by = f" by more than {' and '.join(deltas)}" if deltas else ""
    rival, is_one = "feasible alternative" if sought.constraints else "alternative", len(found.chosen) == 1
    if sought.is_front:
        nearly = ", to within those margins" if deltas else ""
        ranks = f"no {rival} beats one of these in every objective{by}"
        ranks += f", and every other is matched or beaten by one of them{nearly}"
    else:
        ranks = f"no other {rival} beats {'it' if is_one else 'any of them'}{by}"
    if not sought.constraints:
        return ranks
    tolerances = [f"{each.tolerance:g} in {name}" for name, each in sought.constraints.items() if each.tolerance]
    within = f" to within {' and '.join(tolerances)}" if tolerances else ""
    return f"{'it' if is_one else 'each'} is feasible{within}, and {ranks}"


def sureness(found: Findings, sought: SelectionGoal) -> list[str]:
    is_single = not sought.is_front and sought.top == 1
    lines = (
        [f"Its mean {_means(found, [*sought.goals, *sought.constraints])}."]
        if is_single and found.label is not None
        else []
    )
    if found.confidence is None:
        return lines
    if found.conclusive:
        lines.append(f"With {percent(found.confidence)} confidence, {_claims(found, sought)}.")
    else:
        lines.append(f"{shortfall(found)} that {_claims(found, sought)}.")
        lines += [f"Still undecided: {listed(found.undecided)}."] if found.undecided else []
        if found.gap:
            none, gap = "no feasible one" if sought.constraints else "none", rounded_up(found.gap)
            lines.append(f"With {percent(found.target)} confidence, {none} is better by more than {gap}.")
        lines += more_needed(found, ", or fewer with a larger delta" + " or tolerance" * bool(sought.constraints))
    if sought.constraints and not found.omitted.alternatives:
        counts = Counter(each.feasibility for each in found.alternatives)
        unneeded = " The answer does not depend on those." if found.conclusive and counts["undecided"] else ""
        lines.append(
            f"Shown to be feasible: {counts['feasible']:,}. Infeasible: {counts['infeasible']:,}. "
            f"Undecided: {counts['undecided']:,}.{unneeded}"
        )
    return lines
