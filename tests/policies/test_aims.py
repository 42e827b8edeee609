"""Constraints, the top m and fronts: how often they are wrong, and what they cost."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.guarantee import measured
from benchmarks.questions import BOTH, CASES
from orchestrator.questions.subset_scores import SubsetScorer
from orchestrator.sampling.goal import SelectionGoal
from policies.beliefs.runs import Runs
from policies.guarantee.comparisons import look
from policies.setting import Setting
from simulators.constraints import Constraint
from simulators.several_outputs import SeveralOutputs


@pytest.mark.parametrize("name", CASES)
def test_an_answer_is_seldom_conclusive_and_wrong(name):
    repeats = 40 if "clinic" in name else 200
    found = measured(CASES[name](), "race", 20_000, repeats)
    assert found["wrong"].mean() <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / repeats)
    assert found["conclusive"].mean() > 0.9


def test_the_error_that_is_measured_is_real():
    case = CASES["constraint: lognormal waits, σ = 1"]()
    flattered = replace(case, means={**case.means, "wait": case.means["wait"] + 0.5})
    assert measured(flattered, "race", 20_000, 20)["wrong"].mean() > 0.8


@pytest.mark.parametrize("keys", [{"constraints": {"wait": Constraint(max=9.5, tolerance=0.5)}}, {"top": 5}, BOTH])
def test_race_needs_at_most_half_of_equal_allocation(keys):
    ours, equal = (measured(SeveralOutputs(delta=0.4, **keys), each, 30_000, 12) for each in ("race", "equal"))
    assert ours["conclusive"].all()
    assert ours["observations"].mean() < equal["observations"].mean() / 2


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=3, max_size=7), st.sampled_from([0, 1, 2]), st.booleans())
def test_exact_outputs_give_the_choice_of_brute_force(points, top, limited):
    """`top` 0 stands for the front. The small whole numbers make many ties."""
    keys = {"top": top} if top else {"objective": {"a": "max", "b": "max"}}
    means = dict(zip("abc", np.transpose(points).tolist(), strict=True))
    problem = SeveralOutputs(means=means, goal="max", constraints={"c": Constraint(min=2 if limited else 0)}, **keys)
    goal, size = SelectionGoal.of(problem).arrays(problem), len(points)
    truth = np.array(points, float)[:, [0, 2] if top else [0, 1, 2]]
    runs = Runs(goal.channels, size)
    runs.add(np.tile(np.arange(size), (goal.channels, 200)), np.tile(truth.T, 200))
    comparisons = look(runs, Setting(1, size, 1000, goal=goal))
    feasible = [point for point in points if point[2] >= 2 * limited]
    chosen = list(itertools.compress(points, comparisons.alternatives["is_chosen"][0]))
    if top:
        assert sorted(point[0] for point in chosen) == sorted(point[0] for point in feasible)[-top:]
    else:
        pairs = {point[:2] for point in feasible}
        front = [own for own in pairs if not any(min(np.subtract(other, own)) >= 0 for other in pairs - {own})]
        assert sorted(point[:2] for point in chosen) == sorted(front)
    assert set(chosen) <= set(feasible)
    assert comparisons.whole["settled"][0]
    scorer, none = SubsetScorer(goal, truth[None]), np.zeros(goal.objectives)
    assert scorer._holds(comparisons.alternatives["is_chosen"], none, scorer._feasible)[0]
    assert scorer._holds(np.zeros_like(comparisons.alternatives["is_chosen"]), none, scorer._feasible)[0] == (
        not feasible
    )
