"""The way in to every study that calls a model, be it of a list or of ranges."""

from pathlib import Path
from typing import Any

from orchestrator.config.catalogue import Catalogue
from orchestrator.invocation import Invocation
from orchestrator.searching.listed import ListedRun
from orchestrator.searching.plan import SearchPlan, SolverPlan
from orchestrator.searching.planner import has_ranges, plan_search
from orchestrator.searching.run import SearchRun
from orchestrator.study.plan import StudyPlan
from orchestrator.study.run import StudyRun
from orchestrator.upgrade.studies import plan_for_folder, upgrade_study


def plan_for(
    values: dict[str, Any], catalogue: Catalogue, output: Path | None, default_in_flight: int | None = None
) -> StudyPlan:
    """Raises UserError if the config is not valid. `default_in_flight` replaces the problem's own."""

    def plan_list(config: dict[str, Any]) -> StudyPlan:
        return plan_for_folder(config, catalogue, output, default_in_flight)

    return plan_search(values, catalogue, plan_list) if has_ranges(values, catalogue) else plan_list(values)


def prepared(
    plan: StudyPlan, invocation: Invocation, output: Path | None, on_ray: bool = True, progress: bool = True
) -> StudyRun:
    """The study, ready to run. Runs of an earlier format, which had no searches, are carried over first."""
    if isinstance(plan, SolverPlan):
        return SearchRun(plan, invocation, output, on_ray, progress)
    if output is not None:
        upgrade_study(plan, output)
    if isinstance(plan, SearchPlan):
        return ListedRun(plan, invocation, output, on_ray, progress)
    return StudyRun(plan, invocation, output, on_ray, progress)
