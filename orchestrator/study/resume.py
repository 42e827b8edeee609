"""Finding the observations that an output folder holds for a study."""

from pathlib import Path

from orchestrator.results.store import Store
from orchestrator.study import format_1
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan


def open_journal(plan: StudyPlan, output: Path) -> Journal:
    """The study's journal in `output`, begun with what format 1 stored there, if anything."""
    path = Store(output).folder / plan.fingerprint / "journal.bin"
    journal = Journal(path)
    if not path.exists() and (earlier := format_1.observations(plan, output)):
        journal.begin_with(earlier)
    return journal
