"""From the config of a study with `ranges` to its plan, with every mistake found before anything starts."""

import itertools
import math
from collections.abc import Callable
from dataclasses import fields, replace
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
from orchestrator.searching.plan import SearchPlan, SolverPlan
from orchestrator.searching.points import Points
from orchestrator.study.plan import StudyPlan, plan_study
from orchestrator.user.alternatives.ranges import Ranges
from orchestrator.user.identity.systems import CellHashes
from policies.arrays import Floats
from simulators.streams import Streams

STAGE = "search"  # it keys the random streams and the journal, so it must never change
RUNS_TO_LIST, MOST_LISTED = 10, 1000  # a space is listed if each point can have so many runs, and there are no more
AMPLE_BUDGET = 100_000
SEARCH_KEYS = ("ranges", "where", "start", "baseline")
SWEEP_KEYS = ("truth", "optimum", "reference_runs")
LIST_KEYS = {"top": 1, "precision": None, "costs": None, "candidate": None}  # with their defaults

PlanList = Callable[[dict[str, Any]], StudyPlan]


def has_ranges(values: dict[str, Any], catalogue: Catalogue) -> bool:
    """Whether a study's config asks for a search."""
    return "ranges" in _entry(values, catalogue)


def plan_search(values: dict[str, Any], catalogue: Catalogue, plan_list: PlanList) -> StudyPlan:
    """`plan_list` plans an ordinary study from its config, which is how a small space is raced."""
    planner = _Planner(values, catalogue)
    return planner.listed(plan_list) if planner.is_small() else planner.searched()


def _entry(values: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    config: StudyConfig = read_config(StudyConfig, values)
    entry = as_entry("problem", config.problem)
    if "ranges" in entry and not entry.keys() & {"use", *USER_PROBLEM_KEYS}:
        raise UserError("problem.ranges needs your own model: give simulate (a function) or program")
    return expanded("problem", "problem", "", entry, catalogue.within({**config.keys_and_values(), **values}))


class _Planner:
    """Takes the keys of a search out of the problem, and has the rest checked as that of an ordinary study is."""

    def __init__(self, values: dict[str, Any], catalogue: Catalogue) -> None:
        self._values = values
        self._config: StudyConfig = read_config(StudyConfig, values)
        self._catalogue = catalogue.within({**self._config.keys_and_values(), **values})
        entry = _entry(values, catalogue)
        self._written = {key: value for key, value in entry.items() if key in SEARCH_KEYS}
        self._entry = {key: value for key, value in entry.items() if key not in SEARCH_KEYS + SWEEP_KEYS}
        if "alternatives" in entry or not entry.keys() & USER_PROBLEM_KEYS:
            raise UserError("problem.ranges takes the place of alternatives, in a problem with simulate or program")
        self._ranges = Ranges.of(entry["ranges"], entry.get("where"))
        self._start = _start(self._ranges, entry)
        self._solver = single_solver("solver", self._config.solver, self._catalogue)
        self._points = _first_points(self._ranges, self._start)
        with collected():  # the data files are read again for the real plan
            trial = self._on_first_points(policy=None)
        self._shares = _shares(trial, self._config, self._start)
        self._list_keys = [key for key, usual in LIST_KEYS.items() if entry.get(key, usual) not in (None, usual)]
        self._list_keys += ["replications"] * bool(self._config.replications)
        self._list_keys += ["a front"] * trial.stages[0].question.goal.is_front

    def is_small(self) -> bool:
        """Whether the space is listed. A question about every alternative needs that, whatever the budget."""
        every, shares = self._ranges.every_point(), self._shares
        affordable = MOST_LISTED if self._list_keys else shares.own // (RUNS_TO_LIST * shares.scenarios)
        return every is not None and len(every) <= min(max(affordable, 2), MOST_LISTED)

    def listed(self, plan_list: PlanList) -> StudyPlan:
        config, shares = self._config, self._shares
        baseline = None if self._start is None else self._ranges.label_of(self._start)
        problem = {**self._entry, "alternatives": self._ranges.as_grid(), "baseline": baseline}
        values = {**self._values, "solver": None, "problem": problem}
        points = len(problem["alternatives"])
        # One point is not chosen, and so is not flattered. The smallest budgets have nothing to spare.
        if self._list_keys or points == 1 or shares.own - shares.estimate() < shares.first_round(points):
            return self._as_written(plan_list(values))
        values["budget"] = config.budget and config.budget - shares.estimate()
        values["confidence"] = at_share(shares.target, shares.of_error)
        return SearchPlan(**self._fields(plan_list(values)))

    def searched(self) -> SolverPlan:
        config, solver = self._config, self._solver
        if self._list_keys:
            raise UserError(
                f"{self._list_keys[0]} needs a list of alternatives, and these ranges have too many points to list. "
                "A search finds one best point. Then give select_best a few points around that."
            )
        if config.budget is None and config.time_limit is None:
            raise UserError("budget is needed: the most observations to take (or give time_limit)")
        first = self._on_first_points()
        self._shares = _shares(first, config, self._start)  # the policy may have a first stage of its own
        # Its streams are common whatever the problem says. Runs that are to be independent get numbers of their own.
        streams = Streams(config.seed, f"study/{STAGE}", range(1), common=True)
        stage = replace(first.stages[0], own_name=STAGE, streams=streams, stream_ids=None, budget=self._shares.total)
        method = replace(solver.value, in_flight=config.in_flight or solver.value.in_flight)
        resolved = {**first.resolved, "solver": {"name": type(method.solver).__name__, **solver.parameters}}
        first = replace(first, stages=[stage], resolved=resolved)
        plan = SolverPlan(**self._fields(first), method=method, space=self._ranges.space(self._start))
        _check_budget(plan)
        return plan

    def _on_first_points(self, **changes: Any) -> StudyPlan:
        """An ordinary study of a few points, with a budget that suits any. The real one is checked apart."""
        problem = {key: value for key, value in self._entry.items() if key not in LIST_KEYS}
        values = {**self._values, "problem": problem | {"alternatives": self._points}, "solver": None}
        values |= {"budget": max(self._config.budget or 0, AMPLE_BUDGET), "replications": None, **changes}
        return plan_study(values, self._catalogue)

    def _as_written(self, plan: StudyPlan) -> StudyPlan:
        """With the user's own keys in its resolved config, in place of those that were made from them."""
        problem = {key: own for key, own in plan.resolved["problem"].items() if key not in ("alternatives", "baseline")}
        own = {"budget": self._config.budget, "confidence": self._config.confidence, "problem": problem | self._written}
        return replace(plan, resolved=plan.resolved | own)

    def _fields(self, plan: StudyPlan) -> dict[str, Any]:
        """Those of a `SearchPlan` that begins with this one's stages."""
        plan = replace(self._as_written(plan), config=replace(plan.config, budget=self._config.budget))
        return {each.name: getattr(plan, each.name) for each in fields(plan)} | {
            "ranges": self._ranges,
            "start": self._start,
            "shares": self._shares,
            "asked": self._config,
            "catalogue": self._catalogue,
            "cells": CellHashes((name, value) for name, axis in self._points.axes.items() for value in axis),
        }


def _start(ranges: Ranges, entry: dict[str, Any]) -> Floats | None:
    """The start is what the winner is compared with, so `baseline` is another name for it."""
    given = [ranges.start_values(entry[key]) for key in ("start", "baseline") if entry.get(key) is not None]
    if len(given) > 1 and not np.array_equal(given[0], given[1]):
        raise UserError("a search compares its winner with its start, so leave baseline out")
    return next(iter(given), None)


def _first_points(ranges: Ranges, start: Floats | None) -> Points:
    """A few that stand for all while the problem is checked."""
    if not ranges.varying:
        return Points(ranges, np.zeros((1, 0)))
    space = ranges.space(start)
    drawn = space.to_values(np.vstack([space.start, space.draw(np.random.default_rng(0), 3)]))
    return Points(ranges, np.vstack([*([] if start is None else [start]), drawn[ranges.allows(drawn)]]))


def _shares(plan: StudyPlan, config: StudyConfig, start: Floats | None) -> Shares:
    problem, stage = plan.problem, plan.stages[0]
    setting = stage.method.within(stage.setting())
    return Shares(
        total=config.budget or limits.BUDGET,
        scenarios=stage.scenarios,
        first_stage=max(math.ceil(len(stage.method.policy.first_stage(setting)) / setting.systems), 2),
        risk_share=config.risk_share if len(plan.stages) > 1 else 0.0,
        confidence=config.confidence,
        has_start=start is not None,
        has_constraints=bool(problem.constraints),
    )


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
