"""The limit on a front's size, and the planner's estimate of its time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from orchestrator import compare, limits, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.errors import UserError
from orchestrator.sampling.front import front_of
from orchestrator.sweep.plan import plan_sweep

FRONT = {"a": "min", "b": "min"}
SIZE = 40


@pytest.fixture
def ten_members(monkeypatch):
    monkeypatch.setattr(limits, "FRONT_COMPARISONS", 10 * SIZE)


def means(members):
    return {"a": list(range(SIZE)), "b": [-min(x, members - 1) for x in range(SIZE)]}


def run(members, calls, **keys):
    true = means(members)

    def simulate(x, rng):
        calls.append(x)
        return {name: own[x] + 0.01 * rng.normal() for name, own in true.items()}

    return select_best(simulate, range(SIZE), 10 * SIZE, objective=FRONT, **keys)


@given(arrays(float, (4, 12), elements=st.integers(0, 3)), st.integers(2, 3))
def test_the_front_is_all_that_is_feasible_and_undominated(values, objectives):
    feasible = {x: own[:objectives] for x, own in enumerate(values.T) if (own[objectives:] >= 1).all()}
    expected = [
        x for x, own in feasible.items() if not any((it >= own).all() and (it > own).any() for it in feasible.values())
    ]
    found = front_of(values, objectives, np.ones(4 - objectives))
    assert sorted(x for point in found for x in point) == expected
    assert len(found) == len({tuple(feasible[x]) for x in expected})


def test_a_front_that_is_known_to_be_too_large_is_refused_before_any_run(ten_members):
    with pytest.raises(UserError, match="front has over 10 of the 40"):
        run(11, calls := [], truth=means(11))
    assert not calls


def test_an_unknown_front_is_announced_and_refused_after_the_first_stage(ten_members, capsys):
    with pytest.raises(UserError, match="front has over 10 of the 40"):
        run(11, calls := [])
    assert 5 * SIZE <= len(calls) < 6 * SIZE
    assert "may have 10 members" in capsys.readouterr().err


def test_a_table_with_too_large_a_front_is_refused(ten_members):
    table = {"x": [*range(SIZE)] * 2, **{name: own * 2 for name, own in means(11).items()}}
    with pytest.raises(UserError, match="front has over 10"):
        compare(table, "x", FRONT)


@pytest.mark.parametrize("keys", [{}, {"truth": means(10)}])
def test_a_small_front_of_many_alternatives_is_found(ten_members, keys):
    assert run(10, [], **keys).front == list(range(10))


def test_only_feasible_alternatives_count(ten_members):
    assert run(SIZE, [], truth=means(SIZE), constraints={"a": {"max": 4.5}}).front == list(range(5))


def test_the_planner_counts_the_front_and_keeps_the_chunks():
    def cell(slope):
        true = {"a": list(range(2000)), "b": [slope * x for x in range(2000)]}
        composed = compose(["+sweep=questions", "policies=race", "budget=20000"], Catalogue())
        composed.values["problems"] = {"p": {"use": "several_outputs", "means": true, "objective": FRONT}}
        (only,) = plan_sweep(composed, Catalogue()).cells
        return only

    large, small = cell(-1), cell(1)
    assert small.seconds < 0.1
    assert 10 < large.seconds < 100
    assert large.record.chunk_size == small.record.chunk_size
