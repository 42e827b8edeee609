"""The saved views of a sweep, in the form that MLflow's pages keep them."""

from collections.abc import Sequence
from typing import Any

from orchestrator.tracking.names import name_hash

PROBLEM_TAG = "orchestrator.problem"
MOST_VIEWS = 30
LONGEST_SHOWN = 100  # of a problem's name. MLflow limits the size of a view


def problem_tag(problem: str) -> str:
    """A hash of the problem's name to filter runs by, since MLflow's search cannot escape a quote."""
    return name_hash(problem)


def table_view(sweep: str, metrics: Sequence[str]) -> dict[str, Any]:
    columns = ["params.`problem`", "params.`policy`", *(f"metrics.`{name}`" for name in metrics)]
    state = {
        "orderByKey": "params.`problem`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "runsHiddenMode": "FIRST_20_RUNS",
    }
    return {"name": f"Cells of {sweep}", "filter": "", "state": state}


def chart_view(problem: str, shown: Sequence[str], hidden: Sequence[str]) -> dict[str, Any]:
    """A curve for each policy on one problem. MLflow adds a chart for any metric that is not listed as deleted."""
    charts = [
        {"uuid": name, "type": "LINE", "metricKey": name, "metricSectionId": "curves", "isGenerated": True}
        | ({"deleted": True} if name in hidden else {"xAxisKey": "step", "runsCountToCompare": 50})
        for name in (*shown, *hidden)
    ]
    state = {
        "orderByKey": "params.`policy`",
        "orderByAsc": True,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": charts,
        "compareRunSections": [{"uuid": "curves", "name": "Model metrics", "display": True, "isReordered": True}],
    }
    # By a plain name, cells that were written without the tag are found too.
    is_plain = problem.replace("_", "").isalnum() and len(problem) <= LONGEST_SHOWN
    by = f"params.`problem` = '{problem}'" if is_plain else f"tags.`{PROBLEM_TAG}` = '{problem_tag(problem)}'"
    return {"name": f"Curves on {problem[:LONGEST_SHOWN]}", "filter": f" and {by}", "state": state}
