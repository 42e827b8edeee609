"""Findings as sentences and as a table of text."""

from orchestrator.answer import precision_prose, subset_prose
from orchestrator.answer.findings import Findings, Gain, Risk
from orchestrator.answer.phrases import listed, mean_text, more_needed, percent, rounded_up, shortfall
from orchestrator.answer.rows import MOST_ROWS, best_rows
from orchestrator.console import counted, table, with_interval

NO_GAIN = 1.25  # a variance ratio from common random numbers below this is within the noise of a few dozen runs
ENDINGS = {
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "confidence": "the confidence target was met",
    "precision": "the precision was reached",
    "alike": "the leading alternatives are alike",
    "on_limit": "the runs sit on a limit, and more cannot settle it",
    "constant": "the outputs never varied",
    "failure": "a call of the simulator failed",
    "interrupted": "it was interrupted",
    "rule": "the policy's stopping rule ended it",
    "open": "more can be added",
}


def headline(found: Findings) -> str:
    if found.precision:
        return precision_prose.headline(found)
    if found.sought:
        return subset_prose.headline(found, found.sought)
    own = next(each for each in found.alternatives if each.label == found.label)
    verb = "Choose" if found.conclusive else "The best guess is"
    mean = "worst-case mean" if found.scenarios > 1 else "mean"
    return f"{verb} {found.label}: its {mean} is {mean_text(own) or 'not yet known'}."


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
    lines = subset_prose.sureness(found, found.sought) if found.sought else _sureness(found)
    if found.confidence is None:
        lines += _too_few(found)
    if found.alike:
        lines.append(
            f"These are alike: {listed([found.focus, *found.alike])} gave the very same output in every run that they "
            "shared. If they differ only in rare events, lower rarest."
        )
    if found.gain:
        lines.append(_gain(found.gain, found))
    lines += filter(None, [found.guarantee, found.assumptions, *found.notes, _pairing(found.pairing_gain)])
    return lines + _one_look(found) + (risk_sentences(found.risk) if found.risk else [])


def _sureness(found: Findings) -> list[str]:
    if found.precision:
        return precision_prose.sureness(found)
    under = " under the most likely inputs" if found.risk else ""
    place = f"within {found.delta:g} of the best" if found.delta else "the best"
    if found.confidence is None and found.probability_good is not None:  # stored in format 1
        return [
            f"It is {place}{under} with a posterior probability of {percent(found.probability_good)}. That is no "
            "guarantee: run the study again to get one."
        ]
    if found.confidence is None:
        return []
    if found.conclusive:
        return [f"It is {place}{under}, with {percent(found.confidence)} confidence."]

    target = percent(found.target)
    lines = [] if found.ended == "alike" else [f"{shortfall(found)} that it is {place}{under}."]
    is_clear = found.gap == 0 or (found.gap is None and _is_far_ahead(found))
    if is_clear:
        lines.append("It seems clearly ahead so far, but there are too few runs to rule out a rare bad one.")
    elif found.gap is not None:
        lines.append(
            f"With {target} confidence it is at most {rounded_up(found.gap)} behind the best, "
            f"which is one of: {listed(found.shortlist, found.omitted.shortlist)}."
        )
    hint = ", or fewer with a larger delta, the difference too small to matter" if not is_clear else ""
    return lines if found.alike else lines + more_needed(found, hint)


def _is_far_ahead(found: Findings) -> bool:
    return (found.probability_good or 0) > 0.999


def _one_look(found: Findings) -> list[str]:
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


def _too_few(found: Findings) -> list[str]:
    short = [each.label for each in found.alternatives if each.stderr is None and each.label not in found.dropped]
    if not short:
        return []
    where = " under each scenario" if found.scenarios > 1 else ""
    # If alternatives were omitted, the list would be incomplete.
    named = "" if found.omitted.alternatives else f" Still short: {listed(short)}."
    return [f"Too few observations to tell: every alternative needs at least two{where}.{named}"]


def _gain(gain: Gain, found: Findings) -> str:
    is_one_of_several = len(found.chosen) > 1
    if gain.baseline == found.label:
        return f"{found.label if is_one_of_several else 'It'} is the baseline itself."
    start = f"Its gain over the baseline, {gain.baseline}, is"
    if found.sought and (is_one_of_several or found.sought.is_front):
        start = f"In {next(iter(found.sought.goals))}, the gain of {found.label} over the baseline, {gain.baseline}, is"
    if gain.low is None or gain.high is None:
        return f"{start} about {gain.mean:.3g}, from too few runs for an interval."
    return f"{start} {with_interval(gain.mean, gain.low, gain.high)}, with {percent(found.target)} confidence."


def _pairing(gain: float | None) -> str | None:
    if gain is None:
        return None
    if gain < NO_GAIN:
        return (
            "Common random numbers gained nothing. The alternatives may be seeded differently, or draw in different "
            "orders: give each source of randomness its own stream. In Python, take them from rng.spawn."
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


def as_text(found: Findings) -> str:
    cautions = [f"Warning: {warning}" for warning in warnings(found)]
    return "\n".join([headline(found), *cautions, *sentences(found), "", table(*best_rows(found)), "", footnote(found)])
