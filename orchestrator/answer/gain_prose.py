"""What the selection gains over the baseline, or else over the runner-up."""

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Findings, Gain
from orchestrator.answer.naming import is_parameter, noun, objective_name
from orchestrator.answer.phrases import percent
from orchestrator.console import with_interval


def gain(found: Findings) -> list[str]:
    if found.label is None:
        return []
    if found.gain is None:
        return _over_runner_up(found)
    if found.gain.baseline != found.label:
        return [_over_baseline(found, found.gain)]
    return [f"{found.label if len(found.chosen) > 1 else 'It'} is the baseline itself.", *_over_runner_up(found)]


def _over_baseline(found: Findings, gain: Gain) -> str:
    start = _comparison(found, Mean(gain.mean, gain.low, gain.high), f"the baseline, {gain.baseline}")
    if gain.low is None or gain.high is None:
        return f"{start}, from too few runs for an interval."
    is_infeasible = any(each.label == gain.baseline and each.feasibility == "infeasible" for each in found.alternatives)
    level = f", with {percent(found.target)} confidence" * (gain.low < gain.high)
    return f"{start}{level}." + " The baseline breaks a limit." * is_infeasible


def _over_runner_up(found: Findings) -> list[str]:
    # A front has no order, and a difference in a parameter can be read from the labels.
    if (found.sought and found.sought.is_front) or is_parameter(found, objective_name(found)):
        return []
    chosen = {found.label, *found.chosen}
    rival = next((each for each in found.ranked() if each.label not in chosen and _is_eligible(found, each)), None)
    if rival is None or rival.behind is None or rival.behind_low is None or rival.behind_high is None:
        return []
    role = "the best one left out" if len(chosen) > 1 else "the runner-up"
    return [over(found, rival, f"{role}, {rival.label}")]


def over(found: Findings, rival: Estimate, name: str) -> str:
    """The selection's lead over a rival, with its plain 95% interval."""
    start = _comparison(found, Mean(rival.behind, rival.behind_low, rival.behind_high), name)
    # This interval does not allow for the selection, so it must not read as a verdict where there is none.
    is_final = found.conclusive or (found.search is not None and not found.search.is_raced)
    return f"{start}." if is_final else f"So far, {start[0].lower()}{start[1:]}."


def _is_eligible(found: Findings, estimate: Estimate) -> bool:
    """Whether it is shown to be feasible, or is undecided with its means inside the limits."""
    if estimate.feasibility != "undecided" or found.sought is None:
        return estimate.feasibility != "infeasible"
    means = [(estimate.of_output(name).mean, each.sides()) for name, each in found.sought.constraints.items()]
    return all(mean is not None and sign * (mean - limit) >= 0 for mean, sides in means for sign, limit in sides)


def _comparison(found: Findings, lead: Mean, rival: str) -> str:
    """The selection's lead over a rival, as a positive amount by which it is lower or higher."""
    mean, low, high = lead.mean or 0.0, lead.low, lead.high
    subject = f"The {noun(found)} of {found.label}" if len(found.chosen) > 1 else f"Its {noun(found)}"
    if low == high == 0:
        return f"{subject} is the same as that of {rival}"
    if low is None or high is None:
        amount = f"about {abs(mean):.3g}"
    else:
        amount = with_interval(mean, low, high) if mean >= 0 else with_interval(-mean, -high + 0.0, -low + 0.0)
    return f"{subject} is {amount} {'lower' if (mean >= 0) == (found.goal == 'min') else 'higher'} than that of {rival}"
