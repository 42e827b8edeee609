"""What a sweep would do, without doing it."""

from pathlib import Path

from orchestrator.cluster.cpus import usable_cpus
from orchestrator.console import counted, duration, table
from orchestrator.results.curves import CellResult
from orchestrator.results.store import Store
from orchestrator.sweep.plan import Plan
from orchestrator.sweep.resume import located

MOST_ROWS = 200


def dry_run(plan: Plan, output: Path) -> str:
    """Describe the work left. Times come from a cell's stored replications or, without any, from its size."""
    rows, total, longest = [], 0.0, 0.0
    for cell in located(plan, output)[0].cells:
        record, stored = cell.record, CellResult.load(Store(output), cell.record)
        done = stored.count if stored else 0
        each = float(stored.seconds.sum()) / done + cell.scoring_seconds if stored else cell.seconds
        left = record.replications - done
        total, longest = total + each * left, max(longest, each * min(left, record.chunk_size))
        time = f"{duration(each * left)} ({'measured' if stored else 'guessed'})" if left else ""
        rows.append([record.problem, record.policy, str(record.budgets[-1]), f"{done}/{record.replications}", time])
    workers = plan.config.cluster.workers or usable_cpus()
    lines = [
        table(
            ["problem", plan.cells[0].record.kind, "budget", "stored", "time left on one worker"],
            rows[:MOST_ROWS],
            text_columns=2,
        )
    ]
    if len(rows) > MOST_ROWS:
        lines.append(f"... and {len(rows) - MOST_ROWS} more")
    time = f"About {duration(max(total / workers, longest))} on {counted(workers, 'worker')}"
    estimate = f"{time}, start-up and reference runs aside." if total else "Nothing is left to run."
    lines += ["", f"{counted(len(rows), 'cell')}, into {output}. {estimate}"]
    if any("guessed" in row[-1] for row in rows):
        lines.append("A guess can be far too low. Run a few replications first: they are kept, and timed.")
    return "\n".join(lines)
