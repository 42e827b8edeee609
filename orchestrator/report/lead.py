"""The one figure that shows a study's answer best, and the alternatives that it has room for."""

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import count_of, is_parameter, noun
from orchestrator.answer.rows import interval_level
from orchestrator.report import interval_figures as figures
from orchestrator.report.front_figure import front
from orchestrator.report.interval_figures import MOST_ROWS
from orchestrator.report.page import Plot
from orchestrator.sampling.goal import SelectionGoal

MOST_LIMITS = 2


def lead_plot(found: Findings, ranked: list[Estimate]) -> Plot | None:
    known, goal = [each for each in ranked if each.mean is not None], found.sought
    if not any(each.label == found.focus for each in known):
        return None
    if goal and goal.is_front and found.label is not None:
        return _front(found, goal)
    if goal and goal.constraints:
        return _limits(found, goal, known)
    compared = [each for each in known if each.behind_high is not None or each.label == found.label]
    if len(compared) == len(known) > 1:
        return _differences(found, with_baseline(found, known, MOST_ROWS))
    return _means(found, with_baseline(found, known, MOST_ROWS))


def with_baseline(found: Findings, estimates: list[Estimate], most: int) -> list[Estimate]:
    """The first `most`, the last of which gives way to the baseline if that is not among them."""
    baseline = [each for each in estimates[most:] if found.gain and each.label == found.gain.baseline]
    return estimates[: most - len(baseline)] + baseline


def _share(found: Findings, shown: list[Estimate]) -> str:
    return f" It shows {len(shown)} of the {count_of(found):,} alternatives." * (len(shown) < count_of(found))


def _front(found: Findings, goal: SelectionGoal) -> Plot:
    first, second, *others = goal.goals
    caption = "Each point is an alternative, and any line through it is a 95% interval."
    caption += " A dashed line is a limit." * (first in goal.constraints or second in goal.constraints)
    caption += f" These are 2 of the {len(goal.goals)} objectives, so a point may be chosen for another." * bool(others)
    return Plot("trade_off", front(found, goal, (first, second)), caption)


def _differences(found: Findings, shown: list[Estimate]) -> Plot:
    leader = "first choice" if len(found.chosen) > 1 else "choice" if found.conclusive else "best guess"
    caption = f"How far each is behind the {leader}, with 95% intervals."
    if any(each.behind_low is not None and each.behind_low < 0 for each in shown):
        caption += " One that crosses 0 may be no worse."
    caption += " Differences within the band were said not to matter." * bool(found.delta)
    return Plot("differences", figures.differences(found, shown), caption + _share(found, shown))


def _means(found: Findings, shown: list[Estimate]) -> Plot:
    caption = f"The {noun(found)}"
    caption += f", with its {interval_level(found)} interval." if any(each.low is not None for each in shown) else "."
    if found.precision and found.precision.half_width:
        caption += " The pale bar is as wide as the interval was asked to be."
    return Plot("means", figures.means(found, shown), caption + _share(found, shown))


def _limits(found: Findings, goal: SelectionGoal, known: list[Estimate]) -> Plot:
    """Show the choice among its neighbours in the objective, since the better of those are what the limits rule out."""
    sign = 1 if found.goal == "min" else -1
    ordered = sorted(known, key=lambda each: sign * (each.mean or 0.0))
    places = {each.label: place for place, each in enumerate(ordered)}
    chosen, focus = {found.focus, *found.chosen}, places[found.focus]
    nearest = sorted(known, key=lambda each: (each.label not in chosen, abs(places[each.label] - focus)))
    shown = sorted(with_baseline(found, nearest, MOST_ROWS), key=lambda each: places[each.label])

    def interest(name: str) -> tuple[int, bool]:
        means, sides = [each.of_output(name).mean or 0.0 for each in shown], goal.constraints[name].sides()
        return sum(side * (mean - limit) < 0 for mean in means for side, limit in sides), not is_parameter(found, name)

    drawn = sorted(goal.constraints, key=interest, reverse=True)[:MOST_LIMITS]
    constraints = {name: each for name, each in goal.constraints.items() if name in drawn}
    caption = f"The {'lowest' if sign > 0 else 'highest'} {noun(found)} comes first, and lines are 95% intervals."
    amber = ", and amber within its tolerance" * any(each.tolerance for each in constraints.values())
    caption += f" Green is within the limit{amber}."
    caption += " A cross marks one that breaks a limit." * any(each.feasibility == "infeasible" for each in shown)
    caption += _share(found, shown)
    if len(drawn) < len(goal.constraints):
        caption += f" Of the {len(goal.constraints)} limits, these are broken most often."
    return Plot("constraints", figures.limits(found, shown, constraints), caption)
