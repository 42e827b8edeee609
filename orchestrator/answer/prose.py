"""Findings as sentences and as a table of text."""

import math

from orchestrator.answer.findings import Estimate, Findings, Risk
from orchestrator.console import counted, table, with_interval

MOST_ROWS = 15  # in the terminal, the best ones
ENDINGS = {
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "confidence": "the confidence target was met",
    "rule": "the policy's stopping rule ended it",
    "open": "more can be added",
}


def percent(probability: float) -> str:
    """Rounded down, and never certain."""
    return "over 99.9%" if probability > 0.999 else f"{math.floor(probability * 1000) / 10:g}%"


def mean_text(estimate: Estimate) -> str:
    if estimate.mean is None:
        return ""
    if estimate.low is None or estimate.high is None:
        return f"{estimate.mean:.6g}"
    return with_interval(estimate.mean, estimate.low, estimate.high)


def headline(found: Findings) -> str:
    own = next(each for each in found.alternatives if each.label == found.label)
    verb = "Choose" if found.conclusive else "The best guess is"
    mean = "worst-case mean" if found.scenarios > 1 else "mean"
    return f"{verb} {found.label}: its {mean} is {mean_text(own) or 'not yet known'}."


def sentences(found: Findings) -> list[str]:
    if found.probability_best is None or found.probability_good is None:
        return ["Too few observations to tell: every alternative needs at least two."]
    under = " under the most likely inputs" if found.risk else ""
    near = f", and within {found.delta:g} of the best with probability {percent(found.probability_good)}"
    lines = [
        f"It is the best{under} with probability {percent(found.probability_best)}{near if found.delta else ''}. "
        f"The expected cost of choosing it is {found.opportunity_cost:.2g}."
    ]
    if found.guarantee:
        lines.append(found.guarantee)
    if not found.conclusive:
        causes = {"time": "The time was too short", "budget": "The budget was too small"}
        lines.append(
            f"{causes.get(found.ended, 'There are too few observations')} to tell the leading alternatives apart with "
            f"{found.target:.0%} confidence. Take more observations, or set delta to a difference too small to matter."
        )
    return lines + found.notes + (risk_sentences(found.risk) if found.risk else [])


def risk_sentences(risk: Risk) -> list[str]:
    question = f"beat {risk.candidate} by more than {risk.delta:g} with a probability over {risk.alpha:.0%}"
    found = risk.risk_set
    listed = ", ".join(f"{label} ({risk.probabilities[label]:.0%})" for label in found[:MOST_ROWS])
    more = f" and {len(found) - MOST_ROWS} more" if len(found) > MOST_ROWS else ""
    return [
        f"Given how limited the input data are, these might {question}: {listed}{more}."
        if found
        else f"Even allowing for the limited input data, no alternative would {question}.",
        "These probabilities also count the noise of the simulation, so a larger budget can change them.",
        f"The choice with the best worst case over {risk.robust_draws} plausible inputs is {risk.robust_choice}, "
        f"at about {risk.robust_value:.4g}.",
    ]


def footnote(found: Findings) -> str:
    aside = f": {found.risk.observations:,} for the risk set, and those in the table" if found.risk else ""
    return f"{counted(found.observations, 'observation')}{aside}; {ENDINGS[found.ended]}."


def best_rows(found: Findings) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each of the best alternatives."""
    rows = [[each.label, mean_text(each), str(each.observations)] for each in found.ranked()[:MOST_ROWS]]
    if hidden := len(found.alternatives) - len(rows):
        rows.append([f"and {hidden} more", "", ""])
    return ["alternative", "mean [95% interval]", "observations"], rows


def as_text(found: Findings) -> str:
    return "\n".join([headline(found), *sentences(found), "", table(*best_rows(found)), "", footnote(found)])
