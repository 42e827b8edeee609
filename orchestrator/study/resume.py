"""Finding the folder of the store that holds a study's runs, and making sure that they are still good."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

from orchestrator.console import counted, say
from orchestrator.errors import UserError
from orchestrator.results.keys import Description, Key, StoreIndex, listed
from orchestrator.results.store import Store
from orchestrator.study import registry
from orchestrator.study.changes import Changes, changes_since
from orchestrator.study.journal import JOURNAL, Journal
from orchestrator.study.plan import StudyPlan
from orchestrator.study.record import Record
from orchestrator.study.replay import Replay, replay, were_retried_needlessly
from orchestrator.user.calling.function import Function
from orchestrator.user.calling.generators import is_global, reseed
from orchestrator.user.digests import digest, plain_digest
from orchestrator.user.formulas import derived_of
from orchestrator.user.problem import UserProblem
from policies.setting import Hindsight
from simulators.problem import Problem


class StudyFolder:
    """A study's folder in the store. It gives the `record`, and the `plan` as it must be run on that."""

    plan: StudyPlan
    record: Record

    def __init__(self, plan: StudyPlan, output: Path) -> None:
        """Raises UserError if the stored runs prove to be of another model, though no edit can be seen."""
        self._given, self._output, self._store = plan, output, Store(output).folder
        self._index = StoreIndex(self._store)
        self._find_or_begin()
        self._index.describe(self._name, self._description)
        self.registry = registry.Registry(self._store / self._name)
        self.registry.add_plan(plan)
        if isinstance(plan.problem, UserProblem) and self.record.stored and not self.is_repeatable:
            reseed(plan.problem.own_generators())  # or they would give the stored runs' numbers again
        self._forget_needless_retries()
        first, *later = self.plan.stages
        self.plan = self.plan.with_stages([replace(first, hindsight=self._hindsight()), *later])

    @property
    def is_repeatable(self) -> bool:
        return self._description.is_repeatable

    def note(self, has_leaked: bool, is_repeatable: bool) -> None:
        """Keep what the study has learnt of its model."""
        self._description.has_leaked |= has_leaked
        self._description.is_repeatable &= is_repeatable

    def close(self, was_answered: bool) -> None:
        """Note what the model's own calls have changed in it, and what has now been looked at."""
        description = self._description
        self._note_what_calls_changed()
        if was_answered and not self.plan.stages[0].own_name:  # a search has not looked at the runs of any list
            description.first_question = description.first_question or self._question()
            if not self.record.unlisted and self._list() not in description.complete_lists:
                description.complete_lists.append(self._list())
        self._index.describe(self._name, description)

    def _find_or_begin(self) -> None:
        key, index = self._given.key, self._index  # the key is cached now, before a replay can change the model
        is_checked = getattr(self._given.problem, "check_leaks", False)
        leaked = [name for name, each in index.described.items() if each.has_leaked and is_checked]
        changes = {name: self._changes(name, key) for name in index.described if name not in leaked}
        for name in sorted(changes, key=lambda name: bool(changes[name].doubts)):
            if not changes[name].edits and self._try_to_resume(name, index.described[name], changes[name].doubts):
                return
        if (vouched := index.vouched_for(key)) and vouched not in leaked:
            edits = self._changes(vouched, replace(key, version=None)).edits
            self._open(vouched, replace(index.described[vouched], key=key))
            edit = f", made before the change to {listed(edits)}" if edits else ""
            say(f"version {key.version} takes over {counted(self.record.stored, 'stored observation')}{edit}.")
            return
        # A new folder has a journal already if only its description was lost, and that is then checked like any other.
        while not self._try_to_resume(name := index.new_folder(key), Description(key), []):
            index.described[name] = self._description
        if leaked and not self.record.stored:
            say(f"The observations in {self._output} of a model whose runs changed one another are set aside.")
        if not self.record.stored:
            self._say_what_is_set_aside(changes)

    def _changes(self, name: str, key: Key) -> Changes:
        files = {file for ids in self._given.system_ids.values() for file in ids.files}
        names = functools.cache(lambda: registry.names(self._store / name, self._given))
        return changes_since(self._index.described[name], key, files, names)

    def _open(self, name: str, description: Description) -> None:
        self._name, self._description = name, description
        self.plan = registry.with_pinned_streams(self._store / name, self._given)
        self.record = self.plan.record(self._store / name)

    def _try_to_resume(self, name: str, description: Description, doubts: list[str]) -> bool:
        """Open a folder that shows no edit. Returns whether its runs may be used."""
        self._open(name, description)
        key, before = self._given.key, description.key
        is_checked = isinstance(self.plan.problem, UserProblem) and key.version is None and self.record.stored
        if is_checked and not self._is_confirmed(in_doubt=bool(doubts or key.unreadable)):
            return False
        description.later |= {path: (key.settings | key.code).get(path, "") for path in doubts}
        new = {path: own for path, own in key.code.items() if path not in description.later}
        description.key = replace(before, code=new | before.code)
        return True

    def _is_confirmed(self, in_doubt: bool) -> bool:
        """In doubt, only a replay that matches will do. Otherwise it is enough that none shows a change."""
        description = self._description
        found = replay(self.plan, self.record, in_doubt) if description.is_repeatable else Replay(is_repeatable=False)
        if in_doubt:
            return found.all_matched
        description.is_repeatable = found.is_repeatable
        if found.mismatch and description.origins and _was_seeded_otherwise(self.plan.problem):
            say("An earlier version seeded this model otherwise, so its stored observations are used unchecked.")
            return True
        if found.mismatch:
            self.close(was_answered=False)
            raise UserError(
                f"the model has changed since the observations in {self._output} were made: {found.mismatch}. "
                "Something that it reads may differ, such as a file that is not listed in files. To start afresh, give "
                "another output folder. To keep the observations all the same, add version with any text."
            )
        unseen = "a change to a file that is not listed would not be seen"
        if found.failure:
            say(f"A stored call could not be replayed, so the stored observations are used unchecked: {found.failure}")
        elif not found.is_repeatable:
            say(f"The model gives different results for one seed, so no replay can check its stored runs: {unseen}.")
        elif found.unchecked:
            say(f"To save time, the stored runs of {counted(found.unchecked, 'system')} were not replayed: {unseen}.")
        return True

    def _forget_needless_retries(self) -> None:
        description = self._description
        was_asked_otherwise = bool(description.origins) or description.first_question != self._question()
        if were_retried_needlessly(self.plan, self.record, was_asked_otherwise):
            count = sum(cache.forget_retried(stage) for stage, cache in self.record.caches.items())
            say(f"Set aside: {counted(count, 'stored run')}, retried for want of an output that is not needed now.")

    def _note_what_calls_changed(self) -> None:
        before, now, later = self._given.key.code, self._given.key_as_of_now().code, self._description.later
        later |= {path: own for path, own in now.items() if own != before.get(path)}

    def _hindsight(self) -> Hindsight | None:
        """What the guarantee must allow for, if the list or the question was chosen after a look at these runs."""
        description, stage = self._description, self.plan.stages[0]
        is_other_question = description.first_question not in (None, self._question())
        is_shortened = bool(self.record.unlisted) and self._list() not in description.complete_lists
        if description.first_question is None or not (is_other_question or is_shortened):
            return None
        outputs = len(self.record.caches[stage.name].names) + len(derived_of(self.plan.problem))
        return Hindsight(stage.systems + len(self.record.unlisted), outputs if is_other_question else 0)

    def _question(self) -> str:
        stage = self.plan.stages[0]
        return digest(stage.question.definition(self.record.caches[stage.name].names))

    def _list(self) -> str:
        ids = self._given.system_ids.get(self.plan.stages[0].name)
        return digest(ids and plain_digest(np.sort(ids.runs)))

    def _say_what_is_set_aside(self, changes: dict[str, Changes]) -> None:
        key, described = self._given.key, self._index.described
        others = [name for name in changes if (self._store / name / JOURNAL).exists()]
        if not others:
            return
        nearest = min(
            others, key=lambda name: (described[name].key.settings != key.settings, bool(changes[name].edits))
        )
        count = sum(map(len, Journal(self._store / nearest / JOURNAL).batches()))
        if changed := changes[nearest].edits or changes[nearest].doubts:
            why = f"this changed: {listed(changed)}. Undo the change to use them again."
        else:
            why = f"no replay confirmed them, and these cannot be checked for edits: {listed(key.unreadable)}."
        earlier = described[nearest].key
        if earlier.settings == key.settings and earlier.version is None and isinstance(self.plan.problem, UserProblem):
            why += " If it cannot alter results, add version with any text to keep them."
        say(f"{counted(count, 'observation')} in {self._output} set aside, since {why}")


def _was_seeded_otherwise(problem: Problem) -> bool:
    """Formats 1 and 2 gave no integer seed, did not seed Numba, and sent workers copies of the global generators."""
    if not isinstance(problem, UserProblem) or not isinstance(call := problem.call, Function):
        return False
    return call.takes_integer_seed or call.seeds_numba or any(is_global(each) for _, each in problem.generators())
