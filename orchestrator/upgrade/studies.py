"""Carrying a study's runs over from a folder of format 1 or 2 into a new one. The old files are left as they are.

Those formats numbered a run's system by its place in the list, and so did its independent random numbers.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from orchestrator.config.catalogue import Catalogue
from orchestrator.config.overrides import as_entry
from orchestrator.console import counted, say
from orchestrator.data.readings import collected
from orchestrator.errors import UserError
from orchestrator.invocation import as_plain
from orchestrator.questions.best import Best
from orchestrator.results.folder import claimed, read_json
from orchestrator.results.keys import Description, Key, StoreIndex, listed
from orchestrator.results.store import Store
from orchestrator.sampling.batch import Batch
from orchestrator.study.journal import JOURNAL, Journal
from orchestrator.study.plan import StudyPlan, plan_study
from orchestrator.study.record import renumbered
from orchestrator.study.registry import pin_streams
from orchestrator.upgrade import format_1, format_2
from orchestrator.user.alternatives.grid import Grid
from orchestrator.user.problem import UserProblem
from policies.arrays import Ints


def plan_for_folder(
    values: dict[str, Any], catalogue: Catalogue, output: Path | None, default_in_flight: int | None = None
) -> StudyPlan:
    """As `plan_study`. A study that was begun in format 1 keeps the defaults that it had, so that no call is wasted."""
    with collected():
        plan = plan_study(values, catalogue, default_in_flight)
        if output is None or not (journals := {path.parent.name for path in format_1.journals(output)}):
            return plan
        question, policy = plan.stages[0].question, values.get("policy")
        if isinstance(question, Best) and not plan.config.replications and isinstance(policy, dict | None):
            values = values | {"policy": {"use": question.knowledge_gradient(), **as_entry("policy", policy)}}
        kept = plan_study(values, catalogue, default_in_flight, default_common=False)
    new, old = StoreIndex(Store(output).folder).described, format_2.index_of(output).described
    continued = [each.key.settings for each in new.values() if journals & {*each.origins}]
    continued += [each.key.settings for name, each in old.items() if journals & {*format_2.origins_of(output, name)}]
    keys = [kept.key, *(key for key, _ in _keys_in_format_2(kept, output))]
    if format_1.stored_journal(plan, output) is None and not any(key.settings in continued for key in keys):
        return plan
    if (kept.key, kept.resolved["policy"]) != (plan.key, plan.resolved["policy"]):
        numbers = "common" if kept.problem.common_random_numbers else "independent"
        say(
            f"{output} was begun by an earlier version, so it keeps that version's defaults: it runs "
            f"{kept.stages[0].method.policy.name} on {numbers} random numbers. A new output folder gets today's, "
            "race on common random numbers, which usually needs far fewer observations."
        )
    return kept


def upgrade_study(plan: StudyPlan, output: Path) -> None:
    """If an earlier format stored runs of this study in `output`, and they are not yet carried over, do that."""
    old, store = format_2.index_of(output), Store(output).folder
    if not old.described and not format_1.journals(output):
        return
    with claimed(output, "study"):
        new = StoreIndex(store)
        done = {name for each in new.described.values() for name in each.origins}
        keys = list(_keys_in_format_2(plan, output))
        for key, places in keys:
            if (name := old.find(key) or old.vouched_for(key)) is not None:
                if name not in done:
                    origins, batches = format_2.origins_of(output, name), Journal(store / name / JOURNAL).batches()
                    _carry_over(plan, output, origins, batches, places, old.described[name].key.version)
                return
        done |= {origin for name in old.described for origin in format_2.origins_of(output, name)}
        if (journal := format_1.stored_journal(plan, output)) is not None and journal.parent.name not in done:
            if stored := format_1.observations(plan, journal):
                _carry_over(
                    plan, output, [journal.parent.name], stored, np.arange(plan.problem.alternative_count), None
                )
        elif not new.described:
            _say_what_is_set_aside(output, old, keys[0][0] if keys else None)


def _keys_in_format_2(plan: StudyPlan, output: Path) -> Iterator[tuple[Key, Ints]]:
    """Those that it may have had, each with today's place of every alternative in its list."""
    problem = plan.problem
    if not format_2.index_of(output).described:
        return
    if not isinstance(problem, UserProblem):
        yield plan.key, np.arange(problem.alternative_count)
        return
    for values, places in _lists(problem, output):
        seed = plan.config.seed
        yield format_2.key_of(problem, values, plan.identity, lambda role: role.observations, seed=seed), places


def _lists(problem: UserProblem, output: Path) -> Iterator[tuple[Sequence[Any], Ints]]:
    """Today's list, and that of the last result if today's has all of it."""
    given = problem.alternatives
    yield given.values, np.arange(len(given))
    with contextlib.suppress(UserError, KeyError, TypeError):
        place_of = {label: place for place, label in enumerate(given.labels)}
        places = np.array([place_of[each["label"]] for each in read_json(output / "result.json")["alternatives"]])
        yield [given.values[place] for place in places], places
        if given.grid is not None:
            axes = zip(given.grid.axes.items(), given.grid.positions[places].T, strict=True)
            yield Grid({name: [axis[at] for at in dict.fromkeys(used)] for (name, axis), used in axes}), places


def _carry_over(
    plan: StudyPlan, output: Path, origins: list[str], batches: Iterable[Batch], places: Ints, version: str | None
) -> None:
    """`places` has today's place of each alternative in the old list, and `version` is that of the old folder."""
    index, ids, pinned = StoreIndex(store := Store(output).folder), {}, {}
    for stage in plan.stages if plan.system_ids else ():
        systems = (places[:, None] * stage.scenarios + np.arange(stage.scenarios)).ravel()
        ids[stage.name] = plan.system_ids[stage.name].runs[systems]
        pinned[stage.name] = plan.system_ids[stage.name].streams[systems]
    carried = (
        renumbered(batch, ids[batch.calls.stage][batch.calls.systems]) if ids else batch
        for batch in batches
        if not ids or batch.calls.stage in ids
    )
    folder = index.new_folder(plan.key)
    if pinned:
        pin_streams(store / folder, pinned)
    if not (store / folder / JOURNAL).exists():  # a `Problem` class keeps its folder of format 2, journal and all
        Journal(store / folder / JOURNAL).begin_with(carried)
    index.describe(folder, Description(plan.key, origins, first_question=_other_question(plan, output)))
    if plan.key.version != version:
        count = sum(map(len, Journal(store / folder / JOURNAL).batches()))
        say(f"version {plan.key.version} takes over {counted(count, 'stored observation')}.")


def _other_question(plan: StudyPlan, output: Path) -> str | None:
    """A stand-in for the digest of the question that the folder last answered, if that was not today's."""
    with contextlib.suppress(OSError, KeyError, TypeError, yaml.YAMLError):
        then, now = yaml.safe_load((output / "config.yaml").read_bytes())["problem"], as_plain(plan.resolved["problem"])
        is_other = any(then[key] != now[key] for key in ("objective", "goal", "constraints", "top") if key in then)
        if is_other and (output / "result.json").exists():
            return "that of an earlier format"
    return None


def _say_what_is_set_aside(output: Path, old: StoreIndex, key: Key | None) -> None:
    if key is None:
        batches = [batch for path in format_1.journals(output) for batch in format_1.read_journal(path)]
        why = ": an earlier version stored them for other code or settings, and kept no record of which"
    else:
        nearest = min(old.described, key=lambda name: old.described[name].key.settings != key.settings)
        batches = list(Journal(Store(output).folder / nearest / JOURNAL).batches())
        changes = key.changes_from(old.described[nearest].key)
        why = f", since this changed after an earlier version stored them: {listed(changes)}"
    if count := sum(map(len, batches)):
        say(
            f"{counted(count, 'observation')} in {output} set aside{why}. Undo the change and run once, to use them "
            "again. The list of alternatives can be changed after that."
        )
