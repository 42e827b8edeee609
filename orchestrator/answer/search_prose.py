"""What a search found, and exactly what is claimed of it, in words."""

from orchestrator.answer import gain_prose, question_prose, sureness_prose
from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import estimate_of, quantity
from orchestrator.answer.phrases import joined, listed, mean_text, percent, rounded_down
from orchestrator.answer.searched import Searched
from orchestrator.console import counted

CLEARLY = 1.5  # half widths, which is about three standard errors


def headline(found: Findings) -> str:
    goal, aim = found.sought, question_prose.aim_of(found)
    if goal and found.label is None:
        return f"No point was found that has {question_prose.limits_of(found, goal)}, so none is chosen for {aim}."
    among = f" among those with {question_prose.limits_of(found, goal)}" if goal and goal.constraints else ""
    value = "" if goal else f": {mean_text(estimate_of(found)) or 'not yet known'}"
    return f"The best found is {found.label}, for {aim}{among}{value}."


def gain(found: Findings, search: Searched) -> list[str]:
    """Over the start. The runner-up is of no interest, since the search chose it."""
    start = next((each for each in found.alternatives if each.label == search.start), None)
    if found.label is None or start is None or start.behind is None:
        return []
    if found.label == start.label:
        return ["It is the start itself: nothing better was confirmed."]
    breaks = start.feasibility == "infeasible" or missed_limits(found, start, CLEARLY)
    return [gain_prose.over(found, start, f"the start, {start.label}") + " The start breaks a limit." * bool(breaks)]


def sureness(found: Findings, search: Searched) -> list[str]:
    if not search.is_raced:
        return _without_race(found)
    lines = sureness_prose.sureness(found)
    if (least := _least_gain(found)) is not None:
        better = f"better than the start by at least {rounded_down(least)}"
        if found.conclusive and not found.sought:
            # The gain's bound is for the target level, which is then all that the two can claim together.
            lines = [
                f"With {percent(found.target)} confidence, this choice is {better}, and {sureness_prose.place(found)}."
            ]
        else:
            lines.append(f"With {percent(found.target)} confidence, it is {better}.")
    if search.solver is None:
        return [*lines, "Those are all the points that the ranges allow, so they were raced and no search was needed."]
    return [*lines, "Nothing is guaranteed about the rest of the ranges: a search can miss a better point."]


def _least_gain(found: Findings) -> float | None:
    return found.gain.low if found.gain and found.gain.low is not None and found.gain.low > 0 else None


def _without_race(found: Findings) -> list[str]:
    own = estimate_of(found)
    if own.mean is None:
        limits = " Nothing shows that it meets the limits." * bool(found.sought)
        return [f"It has no estimate from fresh runs, and the runs that found it would flatter it.{limits}"]
    if found.label is None:
        return ["Its fresh runs lie clearly beyond a limit. That does not prove that no other point meets them all."]
    lines = []
    if (
        found.sought
        and own.feasibility != "feasible"
        and not all(_is_fixed(own.of_output(name)) for name in found.sought.constraints)
    ):
        missed = joined([quantity(found, name) for name in missed_limits(found, own)])
        beyond = f" Its {missed} lies beyond, though by no more than chance can explain." * bool(missed)
        lines.append(f"These runs do not prove that it meets the limits.{beyond}")
    if own.stderr == 0 and own.mean in (0, 1):
        lines.append(
            f"All its {own.observations:,} fresh runs gave {own.mean:g}, so a rarer event may have been missed."
        )
    return [*lines, "No claim is made that it is the best. That takes a confidence, such as 0.95, and runs for a race."]


def _is_fixed(output: Mean) -> bool:
    """Whether it never varied, and is no event that has yet to show."""
    return output.low == output.high and output.mean not in (0, 1)


def missed_limits(found: Findings, estimate: Estimate, half_widths: float = 0.0) -> list[str]:
    """The outputs whose means are beyond a limit by more than its tolerance and so many half widths."""
    missed = []
    for name, limit in found.sought.constraints.items() if found.sought else ():
        own = estimate.of_output(name)
        if own.mean is not None and own.low is not None and own.high is not None:
            doubts = {1.0: own.high - own.mean, -1.0: own.mean - own.low}
            beyond = max(sign * (value - own.mean) - half_widths * doubts[sign] for sign, value in limit.sides())
            missed += [name] * (beyond > limit.tolerance)
    return missed


def doubts(search: Searched) -> list[str]:
    lines = []
    if search.on_bounds:
        ends = joined(
            [f"{name} is at the {side.removesuffix('est')} end of its range" for name, side in search.on_bounds.items()]
        )
        too_wide = " If the range is far too wide instead, narrow it or give it a log scale."
        lines.append(
            f"It is on or near a bound: {ends}. If values beyond are possible, widen the range and search again."
            + too_wide * ("lowest" in search.on_bounds.values())
        )
    if not search.has_all_neighbours:
        lines.append("Not all of its neighbours are among these points, so a larger budget may move it further.")
    return lines


def warnings(search: Searched) -> list[str]:
    lines = []
    if search.failed:
        lines.append(
            f"The search gave up {search.failed:,} of its {counted(search.points, 'point')}, each once it failed. "
            f"In the last, the simulator {search.fault}."
        )
    if search.retries:
        lines.append(
            f"In the search, {counted(search.retries, 'call')} failed, and had to be retried with fresh numbers."
        )
    return lines


def assumptions(search: Searched) -> list[str]:
    lines = []
    if search.fixed:
        lines.append(f"Held fixed: {listed([f'{name}={search.ranges[name]}' for name in search.fixed])}.")
    if search.moves:
        times = "once" if search.moves == 1 else f"{search.moves} times"
        lines.append(f"After the search, the choice moved {times} to a point that won a race on fresh numbers.")
    if search.fresh_runs:
        lines.append(f"Its mean is from {search.fresh_runs:,} further runs, which played no part in choosing it.")
    return lines


def runs(found: Findings, search: Searched) -> str:
    """The part of the footnote that says where the observations went."""
    risk = found.risk.observations if found.risk else 0
    parts = [
        f"{search.runs:,} to search {counted(search.points, 'point')}",
        f"{found.observations - search.runs - risk:,} on fresh numbers",
    ]
    return ": " + ", and ".join([*parts, f"{risk:,} for the risk set"] if risk else parts)
