"""From a search's runs to what its figures show."""

import numpy as np

from orchestrator.answer.search_views import ParameterView, SearchViews
from orchestrator.user.alternatives.ranges import Ranges
from policies.arrays import Floats
from policies.search.search import Trace


def views_of(trace: Trace, ranges: Ranges, sign: float, selected: Floats) -> SearchViews:
    """`sign` is that by which the trace's objective was multiplied, and `selected` is the winner's row of values."""
    if not ranges.varying:
        return SearchViews([], [], [], None, 0)
    space, count = ranges.space(selected), len(trace.points)
    shown = np.linspace(0, count - 1, min(count, 2000)).astype(np.int64)
    tried, start = space.to_values(trace.points[shown]), space.to_values(trace.bests[0])
    parameters = [
        ParameterView(
            name,
            axis.low,
            axis.high,
            axis.step,
            axis.is_log,
            axis.is_choice,
            {},
            float(start[at]),
            float(selected[at]),
            tried[:, at].tolist(),
            None,
        )
        for at, (name, axis) in enumerate(zip(ranges.varying, space.axes, strict=True))
    ]
    return SearchViews((shown + 1).tolist(), np.isnan(trace.outcomes[shown, 0]).tolist(), parameters, None, 0)
