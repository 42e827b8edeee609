"""Running a planned sweep, and writing its files."""

import dataclasses
from collections import defaultdict
from pathlib import Path

from orchestrator.cluster.pool import open_pool
from orchestrator.console import counted, say
from orchestrator.invocation import Invocation, Outcome
from orchestrator.report.build import write_report
from orchestrator.results.curves import CellResult
from orchestrator.results.folder import claimed
from orchestrator.results.manifest import CellRecord, Manifest
from orchestrator.results.store import Store
from orchestrator.results.summary import summary
from orchestrator.results.tables import write_or_remove, write_tables
from orchestrator.sampling.goal import SelectionGoal
from orchestrator.sweep.compute import Work
from orchestrator.sweep.plan import Plan
from orchestrator.sweep.resume import describe_folders, located
from orchestrator.sweep.tracked import cell_run, parent_run
from orchestrator.tracking.tracker import Tracker
from orchestrator.user.calling.model_log import model_log
from orchestrator.versions import versions
from simulators.arrays import PLAIN_OUTPUT


def run_plan(plan: Plan, invocation: Invocation) -> Outcome:
    config, output = plan.config, invocation.output(plan.config)
    plan, descriptions = located(plan, output)
    records = [cell.record for cell in plan.cells]
    manifest = Manifest(
        invocation.name,
        invocation.description,
        invocation.command,
        config.seed,
        versions(),
        records,
        config.target_pcs,
        readings=plan.readings,
    )
    store, sharing = Store(output), defaultdict[str, list[CellRecord]](list)
    for record in records:
        sharing[record.fingerprint].append(record)
    results: dict[str, CellResult] = {}

    with claimed(output, "sweep"), model_log(output), Tracker(config.tracking, invocation.name) as tracker:
        invocation.save(output, plan.resolved)
        store.clear_partial_files()
        describe_folders(output, descriptions)
        manifest.save(output)
        tracker.send(parent_run(manifest, output, "RUNNING"))
        work = Work(plan, store)
        if store.damaged:
            examples = ", ".join(sorted(store.damaged)[:3])
            say(f"{len(store.damaged)} stored files are damaged, and will be redone: {examples}")
        stored = counted(work.stored_chunks, "chunk")
        say(f"{invocation.name}: {counted(len(records), 'cell')}, {stored} stored, {work.chunks} to run")

        def finished(key: str) -> None:
            error = work.failures.get(key)
            result = None if error else CellResult.load(store, sharing[key][0])
            for record in sharing[key]:
                if error:
                    manifest.failures[record.name] = error
                    manifest.save(output)
                elif result is not None:
                    results[record.name] = dataclasses.replace(result, cell=record)
                if tracker.working:
                    tracker.send(cell_run(manifest, record, results.get(record.name), error))

        try:
            for key in [key for key, missing in work.missing.items() if not missing]:
                finished(key)
            if not work.is_done:
                with open_pool(config.cluster, plan.code) as pool, tracker.abandoned_on_interrupt():
                    work.run(pool, finished)
            ordered = [results[record.name] for record in records if record.name in results]
            write_tables(output, ordered)
            notes = _write_truth(work, output)
            report = (
                [f"Report:  {write_report(output, None if manifest.failures else ordered)}"] if config.report else []
            )
        except Exception:
            tracker.send(parent_run(manifest, output, "FAILED"))
            raise
        tracker.send(parent_run(manifest, output, "FAILED" if manifest.failures else "FINISHED"))

    lines = [summary(ordered), *notes, "", f"Results: {output}", *report, *tracker.directions()]
    return Outcome(output, "\n".join(lines), manifest.failures)


def _write_truth(work: Work, output: Path) -> list[str]:
    """Write the reference runs to `truth.csv`. Returns a line for each problem about their standard errors."""
    rows, notes = [], []
    for key, (cell, _) in work.references.items():
        if estimates := work.estimates(key):
            problem, labels = cell.experiment.problem, cell.experiment.problem.labels
            outputs = [channel.output or PLAIN_OUTPUT for channel in SelectionGoal.of(problem).channels]
            for system, estimate in estimates.items():
                alternative, scenario = divmod(system, problem.scenario_count)
                for name, mean in dict(zip(outputs, estimate, strict=True)).items():
                    rows.append((cell.record.problem, labels[alternative], scenario + 1, *mean, name))
            errors = [estimate[0][1] for estimate in estimates.values()]
            notes.append(
                f"{len(errors)} true means of {cell.record.problem} come from reference runs, "
                f"with standard errors from {min(errors):.2g} to {max(errors):.2g}: see truth.csv"
            )
    write_or_remove(output / "truth.csv", ("problem", "alternative", "scenario", "mean", "stderr", "output"), rows)
    return notes
