"""A study as an MLflow run."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.answer.result import Result
from orchestrator.invocation import Invocation
from orchestrator.results.store import fingerprint
from orchestrator.study.plan import StudyPlan
from orchestrator.tracking.tracker import Run, description
from orchestrator.versions import version_tags, versions

ARTIFACTS = ("report.html", "result.json", "config.yaml", "figures", "tables")
MOST_SHOWN = 1000  # alternatives
PLACEMENT = ("cluster", "tracking", "output", "report")  # where a study runs is no part of what it is


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{key}.")
        else:
            yield prefix + key, value


def tracked_run(
    plan: StudyPlan, invocation: Invocation, output: Path | None, status: str, result: Result | None
) -> Run:
    params = dict(_flat({key: value for key, value in plan.resolved.items() if key not in PLACEMENT}))
    key = fingerprint(
        {
            "output": str(output and output.resolve()),
            "study": plan.key.fingerprint,
            "code": plan.code.digest,
            "params": json.dumps(params, default=str),
        }
    )
    tags = {**description(invocation.description, invocation.command), **version_tags(versions())}
    if result is None:
        return Run(key, invocation.name, status, params, tags)

    result = result.in_brief()
    tags |= {"top" if result.top else "front": "; ".join(result.chosen)} if len(result.chosen) > 1 else {}
    selected = "none is feasible" if result.label is None else result.label
    tags |= {"selected": selected, "conclusive": str(result.conclusive).lower()}
    if result.risk:
        tags |= {"risk_set": ", ".join(result.risk.risk_set), "robust_choice": result.risk.robust_choice}
    final = {
        "gap": result.gap,
        "probability_best": result.probability_best,
        "opportunity_cost": result.opportunity_cost,
        "observations": result.observations,
    }
    metrics = [("confidence", count, confidence) for count, confidence in result.history]
    if result.search and result.search.views and (progress := result.search.views.progress):
        metrics += [
            ("best_so_far", int(runs), mean) for runs, mean in zip(progress.places, progress.means, strict=True)
        ]
    metrics += [(name, result.observations, value) for name, value in final.items() if value is not None]
    shown = result.alternatives if len(result.alternatives) <= MOST_SHOWN else result.ranked()[:MOST_SHOWN]
    for number, each in enumerate(shown, 1):  # the step is the alternative's number, or among very many its rank
        own = {"mean": each.mean, "low": each.low, "high": each.high, "observations": each.observations}
        outputs = {f"outputs/{name}": mean.mean for name, mean in (each.outputs or {}).items()}
        own |= outputs
        if each.label == result.label:
            metrics += [(name, result.observations, value) for name, value in outputs.items() if value is not None]
        metrics += [(f"alternative_{name}", number, value) for name, value in own.items() if value is not None]
    return Run(
        key, invocation.name, status, params, tags, metrics, [output / name for name in ARTIFACTS] if output else []
    )
