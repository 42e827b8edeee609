"""The sentences of a study that estimates means, and chooses nothing."""

import math

from orchestrator.answer.estimates import Estimate
from orchestrator.answer.findings import Findings
from orchestrator.answer.naming import count_of, estimate_of, is_single, noun
from orchestrator.answer.phrases import cause, mean_text, needs_listed, percent, rounded_up
from orchestrator.console import with_interval


def headline(found: Findings) -> str:
    """The mean of the only alternative, or whether those of several are known as well as was asked."""
    count = count_of(found) - len(found.dropped)
    if is_single(found):
        own = estimate_of(found)
        return f"The {noun(found)} of {own.label} is {_plus_or_minus(own) or 'not yet known'}."
    if found.conclusive:
        asked = f"to {_asked(found)}" if _asked(found) else "as the table shows"
        return f"The {noun(found)} of each of the {count:,} alternatives is known {asked}."
    return f"The {noun(found)} is not yet known to {_asked(found)} for each of the {count:,} alternatives."


def sureness(found: Findings) -> list[str]:
    """How sure the intervals are, and what is lacking if they are not as narrow as was asked."""
    is_alone, asked, level = is_single(found), _asked(found), percent(found.target)
    lines = []
    if found.assumptions is not None:  # without them no interval is claimed, and a warning or a note says why
        under = ", under the most likely inputs" if found.risk else ""
        if not is_alone:
            lines.append(f"Each is a {level} confidence interval{under}. They hold one at a time, and not together.")
        elif found.conclusive and asked:
            lines.append(f"That is a {level} confidence interval{under}, and within the {asked} that was asked for.")
        else:
            lines.append(f"That is a {level} confidence interval{under}.")
        lines += [] if found.conclusive else _lacking(found)
    if not asked:
        lines.append("To run until the mean is known to a given half width, give precision, such as 0.5 or 5%.")
    if not is_alone and (own := estimate_of(found)).mean is not None:
        lines.append(
            f"The {'lowest' if found.goal == 'min' else 'highest'} estimate is that of {own.label}, "
            f"{_plus_or_minus(own)}. That is no claim that it beats the others: to choose one, leave precision out."
        )
    return lines


def _lacking(found: Findings) -> list[str]:
    aim = f"for {_asked(found)}" if _asked(found) and not _are_narrow(found) else "to allow for rare events"
    lines = [f"{cause(found)} {aim}."]
    if found.more_observations:
        lines[0] += f" It takes roughly {rounded_up(found.more_observations)} more runs."
    if found.more_runs and not is_single(found):
        lines.append(f"More runs are needed by: {needs_listed(found)}.")
    return lines


def _are_narrow(found: Findings) -> bool:
    """Whether every interval is as narrow as was asked, so that only the floor on runs can be lacking."""
    assert found.precision is not None
    for each in (each for each in found.alternatives if each.label not in found.dropped):
        if each.mean is None or each.low is None or each.high is None:
            return False
        asked = (found.precision.half_width or 0) * (
            abs(each.low + each.high) / 2 if found.precision.is_relative else 1
        )
        if max(each.high - each.mean, each.mean - each.low) > asked:
            return False
    return True


def _asked(found: Findings) -> str:
    """The half width that was asked for, or nothing."""
    if found.precision is None or (half_width := found.precision.half_width) is None:
        return ""
    return f"± {100 * half_width:g}%" if found.precision.is_relative else f"± {half_width:g}"


def _plus_or_minus(own: Estimate) -> str:
    """As `10.02 ± 0.50`, or with both ends where a bound has cut one side short."""
    if own.mean is None or own.low is None or own.high is None:
        return mean_text(own)
    half_width = (own.high - own.low) / 2
    if not (0 < half_width < 1e11 and math.isclose(own.high - own.mean, half_width, rel_tol=1e-3)):
        return with_interval(own.mean, own.low, own.high)
    digits = max(0, 1 - math.floor(math.log10(half_width)))
    return f"{own.mean:.{digits}f} ± {half_width:.{digits}f}"
