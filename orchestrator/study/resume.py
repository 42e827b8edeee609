"""Finding the observations that an output folder holds for a study."""

import math
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from orchestrator.console import counted, say
from orchestrator.errors import SimulatorError
from orchestrator.results.keys import Description, StoreIndex, listed
from orchestrator.results.store import Store
from orchestrator.sampling.batch import Batch
from orchestrator.study import format_1, replay
from orchestrator.study.journal import Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.user.problem import UserProblem

JOURNAL = "journal.bin"


class _TimedJournal(Journal):
    """It notes how long a call takes, so that a later run knows whether it can afford a replay."""

    def __init__(self, store: Path, index: StoreIndex, folder: str, at_once: int) -> None:
        super().__init__(store / folder / JOURNAL)
        self._index, self._folder, self._at_once = index, folder, at_once
        self._opened, self._calls_made = time.monotonic(), 0

    def add(self, batches: Iterable[Batch]) -> None:
        batches = list(batches)
        super().add(batches)
        self._calls_made += sum(map(len, batches))
        if self._calls_made:
            # Starting up and deciding are counted in, so the lowest figure is the truest.
            seconds = (time.monotonic() - self._opened) / math.ceil(self._calls_made / self._at_once)
            description = self._index.described[self._folder]
            known = math.inf if description.seconds is None else description.seconds
            if seconds < known / 2 or seconds < replay.SLOW <= known:
                self._index.describe(self._folder, replace(description, seconds=seconds))


def open_journal(plan: StudyPlan, output: Path) -> Journal:
    """The study's journal in `output`. Raises UserError if it proves to be of another model."""
    store, key = Store(output).folder, plan.key
    index = StoreIndex(store)
    if folder := index.find(key):
        description = _checked(plan, index.described[folder], Journal(store / folder / JOURNAL).batches(), output)
    elif folder := index.vouched_for(key):
        earlier = index.described[folder]
        description, changes = replace(earlier, key=key), key.changes_from(earlier.key)
        edit = f", made before the change to {listed(changes)}" if changes else ""
        say(f"version {key.version} takes over {counted(_count(store / folder), 'stored observation')}{edit}.")
    else:
        folder = index.new_folder(key)
        description = _begun(plan, output, index, store / folder)
    index.describe(folder, description)
    if description.format_1 and description.seconds is None:  # taken over under a sound key, so never replayed
        return Journal(store / folder / JOURNAL)
    return _TimedJournal(store, index, folder, _calls_at_once(plan))


def _begun(plan: StudyPlan, output: Path, index: StoreIndex, folder: Path) -> Description:
    """A new journal, with what format 1 stored for this study, if anything."""
    description = Description(plan.key)
    if (folder / JOURNAL).exists():  # only its description was lost
        return description
    old = format_1.stored_journal(plan, output)
    if old is None or index.has_taken_over(old.parent.name):
        _say_what_is_set_aside(plan, output, index)
    elif batches := format_1.observations(plan, old):
        description.format_1 = old.parent.name
        if format_1.key_was_unreliable(plan):
            description.seconds = format_1.seconds_per_call(old, batches)
            description = _checked(plan, description, batches, output)
        if plan.key.version is not None:
            say(f"version {plan.key.version} takes over {counted(sum(map(len, batches)), 'stored observation')}.")
        Journal(folder / JOURNAL).begin_with(batches)
    return description


def _checked(plan: StudyPlan, description: Description, batches: Iterable[Batch], output: Path) -> Description:
    """After a replay, where one is of use and is cheap."""
    if not isinstance(plan.problem, UserProblem) or plan.key.version is not None or description.seconds is None:
        return description
    if description.seconds >= replay.SLOW or description.repeatable is False:
        why = "The model is not repeatable" if description.repeatable is False else "Calls are slow"
        unwatched = f", nor one to {listed(plan.key.unwatched)}, which it writes to" if plan.key.unwatched else ""
        say(f"{why}, so none is replayed: a change to a file that is not listed would not be seen{unwatched}.")
        return description
    stored = replay.call_to_replay(plan.stages[0], batches)
    if stored is None:
        return description
    try:
        repeatable = replay.is_repeatable(plan.stages[0], stored, str(output))
    except SimulatorError as error:
        say(f"A stored call could not be replayed, so the stored observations are used unchecked: {error}")
        return description
    if not repeatable:
        say("The model gives different results for one seed, so its stored observations are used unchecked.")
    return replace(description, repeatable=repeatable)


def _say_what_is_set_aside(plan: StudyPlan, output: Path, index: StoreIndex) -> None:
    key, store = plan.key, Store(output).folder
    others = {name: each.key for name, each in index.described.items() if (store / name / JOURNAL).exists()}
    if others:
        nearest = min(others, key=lambda name: others[name].settings != key.settings)
        earlier = others[nearest]
        can_vouch = (
            earlier.settings == key.settings and earlier.version is None and isinstance(plan.problem, UserProblem)
        )
        say(
            f"{counted(_count(store / nearest), 'observation')} in {output} set aside, since this changed: "
            f"{listed(key.changes_from(earlier))}. Undo the change to use them again."
            + (" If it cannot alter results, add version with any text to keep them." if can_vouch else "")
        )
    elif count := sum(len(batch) for path in format_1.journals(output) for batch in format_1.read_journal(path)):
        say(
            f"{counted(count, 'observation')} in {output} set aside: an earlier version stored them for other code "
            "or settings, and kept no record of which. Undo the change to use them again."
        )


def _count(folder: Path) -> int:
    return sum(map(len, Journal(folder / JOURNAL).batches()))


def _calls_at_once(plan: StudyPlan) -> int:
    if plan.config.cluster.workers:
        return plan.config.cluster.workers
    in_this_process = callable(getattr(plan.problem, "simulate", None))
    return 1 if in_this_process else max(os.cpu_count() or 1, plan.config.in_flight or 1)
