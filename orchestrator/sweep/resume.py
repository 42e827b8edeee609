"""Finding the folders of the store that hold a sweep's work, and saying what is set aside."""

from dataclasses import replace
from pathlib import Path

from orchestrator.console import counted, say
from orchestrator.results.keys import Description, Key, StoreIndex, listed
from orchestrator.results.store import Store
from orchestrator.sweep.cell import Cell, chunks_key
from orchestrator.sweep.plan import Plan


def located(plan: Plan, output: Path) -> tuple[Plan, dict[str, Description]]:
    """The plan with each cell's folders as `output` has them, and the descriptions that a run is to give those."""
    store = Store(output).folder
    index, descriptions = StoreIndex(store), dict[str, Description]()

    def stored(folder: str) -> str:
        return counted(len(list((store / folder).glob("*.npz"))), "stored chunk")

    def folder_for(key: Key, name: str | None) -> str:
        if folder := index.find(key):
            return folder
        if folder := index.vouched_for(key):
            news = f"version {key.version} takes over {stored(folder)}"
        elif (folder := plan.inherited.get(key.fingerprint)) and folder not in index.described:
            news = ""
        else:
            folder = index.new_folder(key)
            alike = [own for own, each in index.described.items() if each.key.settings == key.settings]
            changes = key.changes_from(index.described[alike[0]].key) if alike else []
            news = f"{stored(alike[0])} set aside, since this changed: {listed(changes)}" if alike else ""
        if news and name:
            say(f"{name}: {news}.")
        descriptions[folder] = Description(key)
        return folder

    def cell_here(cell: Cell) -> Cell:
        if cell.key is None:
            return cell
        chunks = folder_for(chunks_key(cell.key, cell.decisions), cell.record.name)
        references = folder_for(cell.key, None)
        return replace(cell, record=replace(cell.record, fingerprint=chunks), reference_fingerprint=references)

    return replace(plan, cells=[cell_here(cell) for cell in plan.cells]), descriptions


def describe_folders(output: Path, descriptions: dict[str, Description]) -> None:
    index = StoreIndex(Store(output).folder)
    for folder, description in descriptions.items():
        index.describe(folder, description)
