"""A study from its plan to its files."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.answer.result import Result
from orchestrator.cluster.pool import open_pool
from orchestrator.console import counted, say
from orchestrator.invocation import Invocation, Outcome
from orchestrator.report.build import write_report
from orchestrator.results.folder import claimed, write_json
from orchestrator.results.store import fingerprint
from orchestrator.study.conduct import conduct
from orchestrator.study.decider import Conclusion
from orchestrator.study.journal import Journal
from orchestrator.study.observations import write_observations
from orchestrator.study.plan import StudyPlan
from orchestrator.study.resume import open_journal
from orchestrator.tracking.tracker import Run, Tracker, description
from orchestrator.user.model_log import model_log
from orchestrator.versions import version_tags, versions

ARTIFACTS = ("report.html", "result.json", "config.yaml", "figures", "tables")
PLACEMENT = ("cluster", "tracking", "output", "report")  # where a study runs is no part of what it is


def save(plan: StudyPlan, journal: Journal, conclusion: Conclusion, output: Path, invocation: Invocation) -> None:
    """Write `result.json` and `observations.csv`."""
    write_json(output / "result.json", {**conclusion.result.to_json(), **vars(invocation), "versions": versions()})
    write_observations(output / "observations.csv", plan, journal, conclusion.counts)


def run_study(plan: StudyPlan, invocation: Invocation) -> Outcome:
    config, output = plan.config, invocation.output(plan.config)
    with claimed(output, "study"), model_log(output), Tracker(config.tracking, invocation.name) as tracker:
        invocation.save(output, plan.resolved)
        tracker.send(_tracked(plan, invocation, output, "RUNNING"))
        journal = open_journal(plan, output)
        say(f"{invocation.name}: {counted(sum(map(len, journal.batches())), 'observation')} stored")
        try:
            with open_pool(config.cluster, plan.code) as pool, tracker.abandoned_on_interrupt():
                conclusion = conduct(plan, journal, pool)
            save(plan, journal, conclusion, output, invocation)
            report = [f"Report:  {write_report(output)}"] if config.report else []
        except Exception:
            tracker.send(_tracked(plan, invocation, output, "FAILED"))
            raise
        result = conclusion.result
        tracker.send(_tracked(plan, invocation, output, "FINISHED", result))
    return Outcome(output, "\n".join([repr(result), "", f"Results: {output}", *report, *tracker.directions()]), {})


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield prefix + key, value


def _tracked(plan: StudyPlan, invocation: Invocation, output: Path, status: str, result: Result | None = None) -> Run:
    params = dict(_flat({key: value for key, value in plan.resolved.items() if key not in PLACEMENT}))
    key = fingerprint(
        {
            "output": str(output.resolve()),
            "study": plan.fingerprint,
            "code": plan.code.digest,
            "params": json.dumps(params, default=str),
        }
    )
    tags = {**description(invocation.description, invocation.command), **version_tags(versions())}
    if result is None:
        return Run(key, invocation.name, status, params, tags)

    tags |= {"selected": result.label, "conclusive": str(result.conclusive).lower()}
    if result.risk:
        tags |= {"risk_set": ", ".join(result.risk.risk_set), "robust_choice": result.risk.robust_choice}
    final = {
        "gap": result.gap,
        "probability_best": result.probability_best,
        "opportunity_cost": result.opportunity_cost,
        "observations": result.observations,
    }
    metrics = [("confidence", count, confidence) for count, confidence in result.history]
    metrics += [(name, result.observations, value) for name, value in final.items() if value is not None]
    for number, each in enumerate(result.alternatives[:1000], 1):  # the step is the alternative's number
        own = {"mean": each.mean, "low": each.low, "high": each.high, "observations": each.observations}
        metrics += [(f"alternative_{name}", number, value) for name, value in own.items() if value is not None]
    return Run(key, invocation.name, status, params, tags, metrics, [output / name for name in ARTIFACTS])
