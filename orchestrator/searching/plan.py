"""From the config of a study with `ranges` to its plan, with every mistake found before anything starts."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator import limits
from orchestrator.config.build import USER_PROBLEM_KEYS, expanded
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.overrides import as_entry
from orchestrator.config.schema import StudyConfig, read_config
from orchestrator.config.solvers import single_solver
from orchestrator.data.readings import collected
from orchestrator.errors import UserError
from orchestrator.questions.lookup import questions_of
from orchestrator.searching.budget import Shares, at_share
from orchestrator.searching.points import Points
from orchestrator.searching.record import GrowingRecord
from orchestrator.searching.solving import begun
from orchestrator.study.journal import JOURNAL, Journal
from orchestrator.study.plan import StudyPlan, plan_study
from orchestrator.study.record import Record
from orchestrator.study.registry import registered
from orchestrator.user.alternatives.listing import Alternatives
from orchestrator.user.alternatives.ranges import Ranges
from orchestrator.user.identity.systems import CellHashes, system_ids
from orchestrator.user.problem import UserProblem
from policies.arrays import Floats, Ints
from policies.search.search import Search
from policies.search.solver import Solver, Task
from simulators.streams import Streams

STAGE = "search"  # it keys the random streams and the journal, so it must never change
RUNS_TO_LIST, MOST_LISTED = 10, 1000  # a space is listed if each point can have so many runs, and there are no more
MOST_REPLAYED = 200  # stored points that are listed at the start, so that some of their runs can be replayed
SWEEP_KEYS = ("truth", "optimum", "reference_runs")
LIST_KEYS = ("top", "precision", "costs", "candidate")


@dataclass(frozen=True)
class SearchPlan(StudyPlan):
    """Its `stages` are those that come first: the search or, if the space is listed, the race of all its points."""

    ranges: Ranges
    start: Floats | None  # the user's, as a row of values
    shares: Shares
    asked: StudyConfig  # with its policies, which the later stages need
    catalogue: Catalogue
    cells: CellHashes

    @property
    def problem(self) -> UserProblem:
        problem = super().problem
        assert isinstance(problem, UserProblem)
        return problem


@dataclass(frozen=True)
class SolverPlan(SearchPlan):
    """A space that is too large to list."""

    solver: Solver
    task: Task

    @property
    def points(self) -> Points:
        assert isinstance(self.problem.alternatives, Points)
        return self.problem.alternatives

    @property
    def always_races(self) -> bool:
        """Without either, the winner is only estimated. A risk set needs rivals."""
        return self.shares.has_confidence or self.shares.risk > 0

    def begin(self) -> Search:
        return begun(self.solver, self.task, self.config.seed)

    def systems_at(self, places: Ints) -> Ints:
        scenarios = self.stages[0].scenarios
        return (places[:, None] * scenarios + np.arange(scenarios)).ravel()

    def registered_systems(self) -> Iterator[tuple[UserProblem, int, Ints]]:
        """None, since each round registers its own."""
        return iter(())

    def record(self, folder: Path | None) -> Record:
        """With some of the stored points listed, so that the checks of a resumed study have runs to replay."""
        record = GrowingRecord(self.stages[0], Journal(folder and folder / JOURNAL))
        rows = {}
        for entry in registered(folder, MOST_REPLAYED) if folder else ():
            with contextlib.suppress(UserError, KeyError):  # it lies outside today's ranges
                values = self.ranges.start_values(entry["value"])
                rows[values.tobytes()] = values
        if rows:
            values = np.array(list(rows.values()))
            ids = system_ids(self.problem.listing(self.ranges.listed(values)), self.stages[0].scenarios, self.cells)
            record.add_systems(self.systems_at(self.points.add(values)), ids.runs)
        return record


def has_ranges(values: dict[str, Any], catalogue: Catalogue) -> bool:
    """Whether a study's config asks for a search."""
    return "ranges" in _entry(values, catalogue)


def _entry(values: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    config: StudyConfig = read_config(StudyConfig, values)
    entry = as_entry("problem", config.problem)
    if "ranges" in entry and not entry.keys() & {"use", *USER_PROBLEM_KEYS}:
        raise UserError("problem.ranges needs your own model: give simulate (a function) or program")
    return expanded("problem", "problem", "", entry, catalogue.within({**config.keys_and_values(), **values}))


def plan_search(
    values: dict[str, Any], catalogue: Catalogue, plan_list: Callable[[dict[str, Any]], StudyPlan]
) -> StudyPlan:
    """`plan_list` plans an ordinary study from its config, which is how a small space is raced."""
    config: StudyConfig = read_config(StudyConfig, values)
    entry = {key: value for key, value in _entry(values, catalogue).items() if key not in SWEEP_KEYS}
    catalogue = catalogue.within({**config.keys_and_values(), **values})
    written: dict[str, Any] = {key: entry.pop(key) for key in ("ranges", "where", "start", "baseline") if key in entry}
    if "alternatives" in entry or not entry.keys() & USER_PROBLEM_KEYS:
        raise UserError("problem.ranges takes the place of alternatives, in a problem with simulate or program")
    ranges = Ranges.of(written["ranges"], written.get("where"))
    start, solver = _start(ranges, written), single_solver("solver", config.solver, catalogue)

    def listing(alternatives: Alternatives, **changes: Any) -> dict[str, Any]:
        return {**values, "solver": None, "problem": {**entry, "alternatives": alternatives}, **changes}

    with collected():  # the data files are read again below
        points = _first_points(ranges, start)
        others = {key: value for key, value in entry.items() if key not in LIST_KEYS} | {"alternatives": points}
        ample = {"budget": max(config.budget or 0, 10_000), "replications": None, "policy": None}
        first = plan_study(listing(points, problem=others, **ample), catalogue)
    shares = _shares(first, config, start)
    cells = CellHashes((name, value) for name, axis in points.axes.items() for value in axis)
    own: dict[str, Any] = {
        "ranges": ranges,
        "start": start,
        "shares": shares,
        "asked": config,
        "catalogue": catalogue,
        "cells": cells,
    }
    unserved = _needing_a_list(first, config, entry)

    every = ranges.every_point()
    if every is not None and _is_small(len(every), shares, bool(unserved)):
        entry["baseline"] = None if start is None else ranges.label(ranges.alternative(start))
        if unserved:
            return _as_written(plan_list(listing(ranges.as_grid())), written, config)
        kept = {
            "budget": config.budget and config.budget - shares.estimate(),
            "confidence": at_share(config.confidence, shares.of_error),
        }
        return SearchPlan(
            **_fields(_as_written(plan_list(listing(ranges.as_grid(), **kept)), written, config), config), **own
        )
    for key in unserved:
        raise UserError(
            f"{key} needs a list of alternatives, and these ranges have too many points to list. A search finds one "
            "best point. Then give select_best a few points around that."
        )
    if config.budget is None and config.time_limit is None:
        raise UserError("budget is needed: the most observations to take (or give time_limit)")
    first = plan_study(listing(points, budget=ample["budget"]), catalogue)
    searched = SolverPlan(
        **_fields(_as_written(_as_search(first, config), written, config), config),
        **own,
        solver=solver.value,
        task=_task(first, ranges, start, config),
    )
    searched.resolved["solver"] = {"name": type(solver.value).__name__, **solver.parameters}
    _check_budget(searched)
    return searched


def _start(ranges: Ranges, written: dict[str, Any]) -> Floats | None:
    """The start is what the winner is compared with, so `baseline` is another name for it."""
    given = [ranges.start_values(written[key]) for key in ("start", "baseline") if written.get(key) is not None]
    if len(given) > 1 and not np.array_equal(given[0], given[1]):
        raise UserError("a search compares its winner with its start, so leave baseline out")
    return next(iter(given), None)


def _first_points(ranges: Ranges, start: Floats | None) -> Points:
    """A few that stand for all while the problem is checked."""
    if not ranges.varying:
        return Points(ranges, np.zeros((1, 0)))
    space = ranges.space(start)
    return Points(ranges, space.to_values(np.vstack([space.start, space.draw(np.random.default_rng(0), 3)])))


def _shares(plan: StudyPlan, config: StudyConfig, start: Floats | None) -> Shares:
    problem, stage = plan.problem, plan.stages[0]
    return Shares(
        total=config.budget or limits.BUDGET,
        scenarios=stage.scenarios,
        first_stage=problem.first_stage,
        risk_share=config.risk_share if len(plan.stages) > 1 else 0.0,
        has_confidence=config.confidence is not None,
        has_start=start is not None,
        has_constraints=bool(problem.constraints),
    )


def _needing_a_list(plan: StudyPlan, config: StudyConfig, entry: dict[str, Any]) -> list[str]:
    """The keys that ask something of every alternative."""
    keys = [key for key in LIST_KEYS if entry.get(key) is not None and (key, entry[key]) != ("top", 1)]
    return keys + ["replications"] * bool(config.replications) + ["a front"] * plan.stages[0].question.goal.is_front


def _is_small(points: int, shares: Shares, needs_a_list: bool) -> bool:
    affordable = MOST_LISTED if needs_a_list else shares.own // (RUNS_TO_LIST * shares.scenarios)
    return points <= min(max(affordable, 2), MOST_LISTED)


def _as_search(plan: StudyPlan, config: StudyConfig) -> StudyPlan:
    """Its streams are common whatever the problem says. Runs that are to be independent get numbers of their own."""
    streams = Streams(config.seed, f"study/{STAGE}", range(1), common=True)
    stage = replace(
        plan.stages[0], own_name=STAGE, streams=streams, stream_ids=None, budget=config.budget or limits.BUDGET
    )
    return replace(plan, stages=[stage])


def _as_written(plan: StudyPlan, written: dict[str, Any], config: StudyConfig) -> StudyPlan:
    """With the ranges in its resolved config, in place of the list that was made from them."""
    problem = {key: value for key, value in plan.resolved["problem"].items() if key not in ("alternatives", "baseline")}
    return replace(
        plan,
        resolved={
            **plan.resolved,
            "budget": config.budget,
            "confidence": config.confidence,
            "problem": problem | written,
        },
    )


def _fields(plan: StudyPlan, config: StudyConfig) -> dict[str, Any]:
    own = {name: getattr(plan, name) for name in ("stages", "identity", "sources", "resolved", "readings")}
    return {**own, "config": replace(plan.config, budget=config.budget)}


def _task(plan: StudyPlan, ranges: Ranges, start: Floats | None, config: StudyConfig) -> Task:
    limited = plan.stages[0].question.goal.channels[1:]
    return Task(ranges.space(start), tuple(each.slack for each in limited), config.in_flight or 1)


def _check_budget(plan: SolverPlan) -> None:
    for question in questions_of(plan.problem)[1:]:
        question.allowance(plan.asked)
    runs = plan.begin().pending
    needed = (0 if runs is None else len(runs.places)) * plan.shares.scenarios

    def is_enough(total: int) -> bool:
        return replace(plan.shares, total=total).search(plan.always_races) >= needed

    if not is_enough(plan.shares.total):
        least = next(filter(is_enough, itertools.count(plan.shares.total)))
        raise UserError(
            f"budget {plan.shares.total:,} is too small to search these ranges: the first round takes {needed:,} "
            f"observations, and the winner needs fresh ones. Give at least {least:,}, and better ten times that."
        )
