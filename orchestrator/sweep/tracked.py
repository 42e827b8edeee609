"""A sweep as MLflow runs: a parent, and a child for each cell."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from orchestrator.results.curves import CellResult
from orchestrator.results.manifest import CellRecord, Manifest
from orchestrator.results.store import fingerprint
from orchestrator.results.summary import shown_metrics
from orchestrator.tracking.tracker import Run, description
from orchestrator.tracking.views import MOST_VIEWS, PROBLEM_TAG, chart_view, problem_tag, table_view
from orchestrator.versions import version_tags

ARTIFACTS = (
    "report.html",
    "curves.csv",
    "summary.csv",
    "quartiles.csv",
    "risk.csv",
    "truth.csv",
    "config.yaml",
    "figures",
    "tables",
)


def _key(cell: CellRecord) -> str:
    return fingerprint({"cell": [cell.problem, cell.policy, cell.fingerprint, cell.replications]})


def parent_run(manifest: Manifest, output: Path, status: str) -> Run:
    """The sweep's own run. Its key depends on the folder and the cells, so a repeated command makes no new run."""
    return Run(
        key=fingerprint({"output": str(output.resolve()), "cells": sorted(map(_key, manifest.cells))}),
        name=manifest.name,
        status=status,
        params={"seed": manifest.seed, "replications": manifest.cells[0].replications, "cells": len(manifest.cells)},
        tags={
            **description(manifest.description, manifest.command),
            **version_tags(manifest.versions),
            "output": str(output.resolve()),
        },
        views=_views(manifest),
        artifacts=[] if status == "RUNNING" else [output / name for name in ARTIFACTS],
    )


def _views(manifest: Manifest) -> list[dict[str, Any]]:
    views = [table_view(manifest.name, shown_metrics(manifest.cells))]
    for problem in list(dict.fromkeys(cell.problem for cell in manifest.cells))[:MOST_VIEWS]:
        cells = [cell for cell in manifest.cells if cell.problem == problem]
        shown, metrics = shown_metrics(cells), dict.fromkeys(metric for cell in cells for metric in cell.metrics)
        logged = [*(metric + suffix for metric in metrics for suffix in ("", "_low", "_high")), "value_variance"]
        views.append(chart_view(problem, shown, [name for name in logged if name not in shown]))
    return views


def cell_run(manifest: Manifest, cell: CellRecord, result: CellResult | None, error: str | None) -> Run:
    own = {"policy": cell.policy, "problem": cell.problem, "seed": manifest.seed, "replications": cell.replications}
    return Run(
        key=_key(cell),
        name=cell.name,
        status="FAILED" if error else "FINISHED",
        params={} if error else {**own, "budget": cell.budgets[-1], **cell.parameters},
        tags={
            **version_tags(manifest.versions),
            PROBLEM_TAG: problem_tag(cell.problem),
            **({"error": error} if error else {}),
        },
        metrics=() if error or result is None else _points(result),
    )


def _points(result: CellResult) -> Iterator[tuple[str, int, float]]:
    for metric, curve in result.curves.items():
        spread = [("_variance", curve.variance)] if metric == "value" else []
        for suffix, values in [("", curve.mean), ("_low", curve.low), ("_high", curve.high), *spread]:
            for budget, value in zip(result.cell.budgets, values.tolist(), strict=True):
                yield metric + suffix, budget, value
