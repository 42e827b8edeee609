"""Findings as sentences and as a table of text."""

import math

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings, Gain, Risk
from orchestrator.console import counted, table, with_interval

MOST_NAMES = 6  # in a sentence
NO_GAIN = 1.25  # from pairing: less than this is within the noise of a few dozen runs
MOST_ROWS = 15  # in the terminal, the best ones
ENDINGS = {
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "confidence": "the confidence target was met",
    "alike": "the leading alternatives are alike",
    "constant": "the outputs never varied",
    "failure": "a call of the simulator failed",
    "interrupted": "it was interrupted",
    "rule": "the policy's stopping rule ended it",
    "open": "more can be added",
}


def percent(probability: float) -> str:
    """Rounded down, and never certain."""
    return "over 99.9%" if probability > 0.999 else f"{math.floor(probability * 1000 + 1e-9) / 10:g}%"


def mean_text(estimate: Estimate) -> str:
    if estimate.mean is None:
        return ""
    if estimate.low is None or estimate.high is None:
        return f"{estimate.mean:.6g}"
    return with_interval(estimate.mean, estimate.low, estimate.high)


def behind_text(estimate: Estimate) -> str:
    if estimate.behind is None or estimate.behind_low is None or estimate.behind_high is None:
        return ""
    return with_interval(estimate.behind, estimate.behind_low, estimate.behind_high)


def headline(found: Findings) -> str:
    own = next(each for each in found.alternatives if each.label == found.label)
    verb = "Choose" if found.conclusive else "The best guess is"
    mean = "worst-case mean" if found.scenarios > 1 else "mean"
    return f"{verb} {found.label}: its {mean} is {mean_text(own) or 'not yet known'}."


def listed(labels: list[str], omitted: int = 0) -> str:
    """Set apart by semicolons, since a label may have commas."""
    more = f" and {len(labels) + omitted - MOST_NAMES:,} more" if len(labels) > MOST_NAMES else ""
    return ("; " if any("," in label for label in labels[:MOST_NAMES]) else ", ").join(labels[:MOST_NAMES]) + more


def rounded_up(value: float, digits: int = 2) -> str:
    """A bound must not be shown tighter than it is."""
    if not value:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return f"{math.ceil(value / unit - 1e-9) * unit:,.12g}"


def warnings(found: Findings) -> list[str]:
    lines = [*(caution for reading in found.readings for caution in reading.cautions()), *found.warnings]
    if retried := {label: count for label, count in found.failures.items() if label not in found.dropped}:
        most = max(retried, key=lambda label: retried[label])
        lines.append(
            f"{counted(sum(retried.values()), 'call')} failed, and had to be retried with fresh numbers "
            f"({retried[most]:,} for {most}). The means are of the runs that succeed, so they are biased if those that "
            "fail are unusual."
        )
    if found.dropped:
        label, fault = next(iter(found.dropped.items()))
        lines.append(
            f"These failed and were dropped, so the answer is among the rest: {listed(list(found.dropped))}. "
            f"On {label}, the simulator {fault}."
        )
    return lines


def sentences(found: Findings) -> list[str]:
    lines = _sureness(found)
    if found.alike:
        lines.append(
            f"These are alike: {listed([found.label, *found.alike])} gave the very same output in every run that they "
            "shared. If they differ only in rare events, lower rarest."
        )
    if found.gain:
        lines.append(_gain(found.gain, found))
    lines += filter(None, [found.guarantee, found.assumptions, _pairing(found.pairing_gain)])
    return lines + found.notes + (risk_sentences(found.risk) if found.risk else [])


def _sureness(found: Findings) -> list[str]:
    under = " under the most likely inputs" if found.risk else ""
    place = f"within {found.delta:g} of the best" if found.delta else "the best"
    if found.confidence is None and found.probability_good is not None:  # stored in format 1
        return [
            f"It is {place}{under} with a posterior probability of {percent(found.probability_good)}. That is no "
            "guarantee: run the study again to get one."
        ]
    if found.confidence is None:
        too_few = any(each.stderr is None and each.label not in found.dropped for each in found.alternatives)
        return ["Too few observations to tell: every alternative needs at least two."] if too_few else []
    if found.conclusive:
        return [f"It is {place}{under}, with {percent(found.confidence)} confidence."]

    target, lines = percent(found.target), []
    if found.ended != "alike":
        causes = {"time": "The time was too short", "budget": "The budget was too small"}
        cause = causes.get(found.ended, "There are too few observations")
        lines.append(f"{cause} to tell with {target} confidence that it is {place}{under}.")
    if found.gap == 0:
        lines.append("It is clearly ahead so far, but has too few runs of its own to rule out a rare bad one.")
    elif found.gap is not None:
        lines.append(
            f"With {target} confidence it is at most {rounded_up(found.gap)} behind the best, "
            f"which is one of: {listed(found.shortlist, found.omitted.shortlist)}."
        )
    if found.more_observations and not found.alike:
        hint = ", or fewer with a larger delta, the difference too small to matter" if found.gap != 0 else ""
        lines.append(f"Roughly {rounded_up(found.more_observations)} more observations would settle it{hint}.")
    return lines


def _gain(gain: Gain, found: Findings) -> str:
    if gain.baseline == found.label:
        return "It is the baseline itself."
    start = f"Its gain over the baseline, {gain.baseline}, is"
    if gain.low is None or gain.high is None:
        return f"{start} about {gain.mean:.3g}, from too few runs for an interval."
    return f"{start} {with_interval(gain.mean, gain.low, gain.high)}, with {percent(found.target)} confidence."


def _pairing(gain: float | None) -> str | None:
    if gain is None:
        return None
    if gain < NO_GAIN:
        return (
            "Common random numbers gained nothing. The model may not draw from rng, or may draw in an order that "
            "depends on the alternative: give each source of randomness its own stream with rng.spawn."
        )
    times = "over 1,000" if gain > 1000 else f"{gain:.0f}" if gain >= 10 else f"{gain:.1f}"
    return f"Common random numbers cut the variance of the closest comparison {times} times."


def risk_sentences(risk: Risk) -> list[str]:
    question = f"beat {risk.candidate} by more than {risk.delta:g} with a probability over {risk.alpha:.0%}"
    found = risk.risk_set
    named = ", ".join(f"{label} ({risk.probabilities[label]:.0%})" for label in found[:MOST_ROWS])
    more = f" and {len(found) - MOST_ROWS} more" if len(found) > MOST_ROWS else ""
    return [
        f"Given how limited the input data are, these might {question}: {named}{more}."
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
    rows = [
        [each.label, mean_text(each), behind_text(each), str(each.observations)] for each in found.ranked()[:MOST_ROWS]
    ]
    if hidden := len(found.alternatives) + found.omitted.alternatives - len(rows):
        rows.append([f"and {hidden:,} more", "", "", ""])
    return ["alternative", "mean [95% interval]", "behind the selection", "observations"], rows


def as_text(found: Findings) -> str:
    cautions = [f"Warning: {warning}" for warning in warnings(found)]
    return "\n".join([headline(found), *cautions, *sentences(found), "", table(*best_rows(found)), "", footnote(found)])
