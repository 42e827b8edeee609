"""From a search's runs to what its figures show."""

import numpy as np

from orchestrator.answer.search_views import Band, ParameterView, SearchViews
from orchestrator.data.text import encodable
from orchestrator.user.alternatives.matching import setting_text
from orchestrator.user.alternatives.one_range import Range
from orchestrator.user.alternatives.ranges import Ranges
from policies.arrays import Flags, Floats, Ints
from policies.search.profiles import Curve, curves_of
from policies.search.search import Trace

MOST_RUNS, MOST_VALUES = 2000, 25_000  # that are kept, the second over all the parameters
LONGEST_ITEM = 200  # characters
MOST_UNTRIED = 12  # items in a list that is named in full
ERRORS = 1.96  # standard ones, on each side of a 95% interval


def views_of(trace: Trace, ranges: Ranges, sign: float, selected: Floats) -> SearchViews:
    """`sign` is that by which the trace's objective was multiplied, and `selected` is the winner's row of values."""
    if not ranges.varying:
        return SearchViews(0, [], [], [], None, 0, 0)
    space, failed = ranges.space(selected), np.isnan(trace.outcomes[:, 0])
    curves = curves_of(trace, space, space.start)
    shown = _thinned(failed, min(MOST_RUNS, MOST_VALUES // space.dimensions))
    tried, start = space.to_values(trace.points[shown]), space.to_values(trace.bests[0])
    parameters = [
        _view(own, float(start[at]), float(selected[at]), tried[:, at].tolist(), _band(curves.profiles[at], sign))
        for at, own in enumerate(ranges.varying.values())
    ]
    runs, progress = (shown + 1).tolist(), _band(curves.progress, sign)
    return SearchViews(
        len(failed), runs, failed[shown].tolist(), parameters, progress, curves.fitted, curves.replications
    )


def _thinned(failed: Flags, most: int) -> Ints:
    """A random share, since every nth run could be the same one of each block. A rare failure is never left out."""
    turns = np.random.default_rng(0).random(len(failed))
    if failed.sum() <= most // 10:
        turns[failed] = -1
    return np.sort(np.argsort(turns)[:most])


def _band(curve: Curve | None, sign: float) -> Band | None:
    if curve is None:
        return None
    means, margins = sign * curve.means + 0.0, ERRORS * curve.errors
    return Band(curve.places.tolist(), means.tolist(), (means - margins).tolist(), (means + margins).tolist())


def _view(own: Range, start: float, selected: float, tried: list[float], profile: Band | None) -> ParameterView:
    axis, items = own.axis, {}
    if own.items is not None:
        spread = np.linspace(0, axis.high, MOST_UNTRIED).round().tolist()
        for place in sorted(map(int, {start, selected, *tried, *spread, *(profile.places if profile else ())})):
            items[place] = setting_text("", own.items[place]).partition("=")[2][:LONGEST_ITEM]
    return ParameterView(
        encodable(own.name),
        axis.low,
        axis.high,
        axis.step,
        axis.is_log,
        axis.is_choice,
        items,
        start,
        selected,
        tried,
        profile,
    )
