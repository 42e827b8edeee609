"""How sure a selection is, in words."""

from collections import Counter

from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import count_of, is_single
from orchestrator.answer.phrases import listed, more_needed, percent, rounded_up, shortfall
from orchestrator.sampling.goal import SelectionGoal


def sureness(found: Findings) -> list[str]:
    if is_single(found) and not (found.sought and found.sought.constraints):
        return ["There is no other alternative to compare it with."]
    if found.confidence is None:
        return _posterior(found) + too_few(found)
    if found.sought:
        return _of_subset(found, found.sought, found.confidence)
    return _of_best(found, found.confidence)


def place(found: Findings) -> str:
    """What is claimed of the selection."""
    under = " under the most likely inputs" if found.risk else ""
    return (f"within {found.delta:g} of the best" if found.delta else "the best") + of_these(found) + under


def of_these(found: Findings) -> str:
    """A search compares only a few points, and must never seem to speak of all."""
    return f" of these {count_of(found) - len(found.dropped):,} points" if found.search else ""


def _posterior(found: Findings) -> list[str]:
    """All that a result of format 1 can say."""
    if found.probability_good is None:
        return []
    return [
        f"This choice is {place(found)} with a posterior probability of {percent(found.probability_good)}. That is no "
        "guarantee: run the study again to get one."
    ]


def too_few(found: Findings) -> list[str]:
    short = [each.label for each in found.alternatives if each.stderr is None and each.label not in found.dropped]
    if not short:
        return []
    where = " under each scenario" if found.scenarios > 1 else ""
    # If alternatives were omitted, the list would be incomplete.
    named = "" if found.omitted.alternatives else f" Still short: {listed(short)}."
    return [f"Too few observations to tell: every alternative needs at least two{where}.{named}"]


def _of_best(found: Findings, confidence: float) -> list[str]:
    if found.conclusive:
        return [f"With {percent(confidence)} confidence, this choice is {place(found)}."]
    lines = [] if found.ended == "alike" else [f"{shortfall(found)} that this choice is {place(found)}."]
    is_clear = found.gap == 0 or (found.gap is None and (found.probability_good or 0) > 0.999)
    if is_clear:
        seems = place(found) if found.delta and found.gap is None and (found.probability_best or 0) < 0.999 else ""
        lines.append(
            f"It seems {seems or 'clearly ahead'} so far, but there are too few runs to rule out a rare bad one."
        )
    elif found.gap is not None:
        lines.append(
            f"With {percent(found.target)} confidence it is at most {rounded_up(found.gap)} behind the best"
            f"{of_these(found)}, which is one of: {listed(found.shortlist, found.omitted.shortlist)}."
        )
    hint = ", or fewer with a larger delta, the difference too small to matter" if not is_clear else ""
    return lines if found.alike else lines + more_needed(found, hint)


def _of_subset(found: Findings, goal: SelectionGoal, confidence: float) -> list[str]:
    if found.conclusive:
        lines = [f"With {percent(confidence)} confidence, {_claims(found, goal)}."]
    else:
        lines = [f"{shortfall(found)} that {_claims(found, goal)}."]
        lines += [f"Still undecided: {listed(found.undecided)}."] if found.undecided and not is_single(found) else []
        if found.gap:
            none, gap = "no feasible one" if goal.constraints else "none", rounded_up(found.gap)
            lines.append(
                f"With {percent(found.target)} confidence, {none}{of_these(found)} is better by more than {gap}."
            )
        lines += more_needed(found, ", or fewer with a larger delta" + " or tolerance" * bool(goal.constraints))
    if goal.constraints and not found.omitted.alternatives and not is_single(found):
        counts = Counter(each.feasibility for each in found.alternatives)
        unneeded = " The answer does not depend on those." if found.conclusive and counts["undecided"] else ""
        lines.append(
            f"Shown to be feasible: {counts['feasible']:,}. Infeasible: {counts['infeasible']:,}. "
            f"Undecided: {counts['undecided']:,}.{unneeded}"
        )
    return lines


def _claims(found: Findings, goal: SelectionGoal) -> str:
    """The clause that states what the guarantee claims."""
    if found.label is None:
        return f"{f'each{of_these(found)}' if found.search else 'every alternative'} breaks a limit"
    deltas = [f"{delta:g}" + f" in {name}" * goal.is_front for name, delta in goal.deltas.items() if delta]
    by = f" by more than {' and '.join(deltas)}" if deltas else ""
    rival, is_one = "feasible alternative" if goal.constraints else "alternative", len(found.chosen) == 1
    rival = rival.replace("alternative", f"one{of_these(found)}") if found.search else rival
    if goal.is_front:
        nearly = ", to within those margins" if deltas else ""
        ranks = f"no {rival} beats one of these in every objective{by}"
        ranks += f", and every other is matched or beaten by one of them{nearly}"
    else:
        ranks = f"no other {rival} beats {'it' if is_one else 'any of those chosen'}{by}"
    if not goal.constraints:
        return ranks
    tolerances = [f"{each.tolerance:g} in {name}" for name, each in goal.constraints.items() if each.tolerance]
    within = f" to within {' and '.join(tolerances)}" if tolerances else ""
    feasible = f"{'this' if is_one else 'each'} choice meets the limit{'s' * (len(goal.constraints) > 1)}{within}"
    return feasible if is_single(found) else f"{feasible}, and {ranks}"


def one_look(found: Findings) -> list[str]:
    """The classical answer, from multiple comparisons with the best."""
    mcb = found.mcb
    if mcb is None or found.sought:  # MCB is about the single best, so it does not answer for a top
        return []
    leader, *others = sorted(mcb, key=lambda label: (label == found.label, mcb[label][::-1]), reverse=True)
    low, high = mcb[leader]
    if low == 0:
        answer = f"{leader} is the best, by up to {rounded_up(high)}"
    else:
        left = [label for label in (leader, *others) if mcb[label][1] > 0]
        answer = f"{leader} is at most {rounded_up(-low)} behind the best, which is one of: {listed(left)}"
    return [
        f"The classical one-look answer (multiple comparisons with the best), at {percent(found.target)}: {answer}.",
        "That is weaker than the guarantee: it assumes roughly normal outputs, with no rare event that these runs "
        "missed, and a number of runs that was fixed beforehand.",
    ]
