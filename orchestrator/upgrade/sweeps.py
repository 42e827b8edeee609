"""Finding the folders in which formats 1 and 2 stored a sweep's work. Chunks have not changed, so they stay there."""

from dataclasses import replace
from pathlib import Path

from orchestrator.console import counted, say
from orchestrator.results.keys import Key, StoreIndex
from orchestrator.results.store import Store, fingerprint
from orchestrator.sweep.cell import Cell, chunks_key
from orchestrator.sweep.plan import Plan
from orchestrator.upgrade import format_2
from orchestrator.user.problem import UserProblem


def with_earlier_folders(plan: Plan, output: Path) -> Plan:
    """The plan with the folders that its cells inherit. Nothing is written."""
    store, old, inherited = Store(output).folder, format_2.index_of(output), {}
    if not store.is_dir() or plan.config.solvers:
        return plan
    keys: dict[str, Key] = {}
    new = StoreIndex(store).described

    def earlier_folder(cell: Cell, decisions: dict[str, object]) -> str | None:
        """That of its chunks under these `decisions` or, with none, of its reference runs."""
        problem, name = cell.experiment.problem, cell.record.problem
        if old.described and isinstance(problem, UserProblem):
            others = {"seed": plan.config.seed, "streams": cell.experiment.stream_name}
            if name not in keys:
                values = problem.alternatives.values
                keys[name] = format_2.key_of(problem, values, cell.identity, lambda role: role.results, **others)
            key = chunks_key(keys[name], decisions) if decisions else keys[name]
            if folder := old.find(key) or old.vouched_for(key):
                return folder
        folder = fingerprint({"problem": cell.identity.of_results(), "seed": plan.config.seed, **decisions})
        return folder if (store / folder).is_dir() and folder not in old.described else None

    for cell in plan.cells:
        if cell.key is not None:
            inherited[cell.record.fingerprint] = earlier_folder(cell, cell.decisions)
            inherited[cell.reference_fingerprint] = earlier_folder(cell, {})
        is_begun = (store / cell.record.fingerprint).is_dir() or inherited.get(cell.record.fingerprint) in new
        if "guarantee" in cell.decisions and not is_begun:
            first = earlier_folder(cell, {name: own for name, own in cell.decisions.items() if name != "guarantee"})
            if first is not None:
                chunks = counted(len(list((store / first).glob("*.npz"))), "stored chunk")
                say(f"{cell.record.name}: {chunks} set aside, since the guarantee has been corrected.")
    return replace(plan, inherited={key: folder for key, folder in inherited.items() if folder})
