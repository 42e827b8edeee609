"""Numbers and lists as words."""

import itertools
import math

from orchestrator.answer.estimates import Estimate, Mean
from orchestrator.answer.findings import Findings
from orchestrator.console import with_interval

MOST_NAMES = 6  # in a sentence
LONGEST_LIST = 240  # characters, so that long labels do not bury the sentence


def percent(probability: float) -> str:
    """Format a probability, rounded down and never as 100%."""
    return "over 99.9%" if probability > 0.999 else f"{math.floor(probability * 1000 + 1e-9) / 10:g}%"


def mean_text(estimate: Estimate | Mean) -> str:
    if estimate.mean is None:
        return ""
    if estimate.low is None or estimate.high is None:
        return f"{estimate.mean:.6g}"
    return with_interval(estimate.mean, estimate.low, estimate.high)


def behind_text(estimate: Estimate) -> str:
    if estimate.behind is None or estimate.behind_low is None or estimate.behind_high is None:
        return ""
    return with_interval(estimate.behind, estimate.behind_low, estimate.behind_high)


def listed(labels: list[str], omitted: int = 0) -> str:
    """Join the first few labels with commas, or with semicolons if a label has a comma."""
    lengths = itertools.accumulate(map(len, labels[:MOST_NAMES]))
    shown = labels[: max(sum(length <= LONGEST_LIST for length in lengths), 1)]
    more = f" and {len(labels) + omitted - len(shown):,} more" if len(labels) > len(shown) else ""
    return ("; " if any("," in label for label in shown) else ", ").join(shown) + more


def joined(phrases: list[str]) -> str:
    """Join all the phrases, as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def rounded_up(value: float, digits: int = 2) -> str:
    """Format a bound, rounded up so that it never looks tighter than it is."""
    if not value:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return f"{math.ceil(value / unit - 1e-9) * unit:,.12g}"


def rounded_down(value: float) -> str:
    """As `rounded_up`, for a lower bound above 0."""
    return rounded_up(-value, 3).removeprefix("-")


def cause(found: Findings) -> str:
    """The start of a sentence on why it is not conclusive."""
    causes = {"time": "The time was too short"} | ({} if found.mcb else {"budget": "The budget was too small"})
    causes |= dict.fromkeys(("alike", "on_limit"), "Exact ties make it impossible")
    return causes.get(found.ended, "There are too few observations")


def shortfall(found: Findings) -> str:
    return f"{cause(found)} to tell with {percent(found.target)} confidence"


def needs_listed(found: Findings) -> str:
    """The alternatives that need more runs, each with how many."""
    return listed([f"{label} ({rounded_up(runs)})" for label, runs in found.more_runs.items()])


def more_needed(found: Findings, hint: str) -> list[str]:
    if not found.more_observations:
        return []
    lines = [f"Roughly {rounded_up(found.more_observations)} more observations would settle it{hint}."]
    if found.more_runs and found.ended == "open":  # in ask/tell or `compare`, the user makes the runs
        lines.append(f"They are needed by: {needs_listed(found)}.")
    return lines
