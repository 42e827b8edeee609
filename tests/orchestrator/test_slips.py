"""A tuple that was meant as a range, and a grid that stops short of the best."""

import numpy as np
import pytest

from orchestrator import Study, select_best


def edge_notes(model, alternatives, budget=600, **keys):
    return [note for note in select_best(model, alternatives, budget, **keys).notes if "edge" in note]


@pytest.mark.parametrize(
    ("alternatives", "advice"),
    [
        ({"x": (0.0, 1.0)}, "numpy.linspace(0.0, 1.0, 11)"),
        ({"x": (1, 60), "plan": ["a"]}, "range(1, 61)"),
        ({"x": (np.float64(0), 1)}, "linspace"),
        ((0.5, 2.5), "linspace"),
        ({"x": (0, 1)}, "linspace"),
        ({"x": (0.0, 1.0, 0.1)}, "write [0.0, 1.0, 0.1]"),
    ],
)
def test_a_tuple_is_only_its_values_and_the_result_says_so(alternatives, advice, capsys):
    result = select_best(lambda _, rng: rng.random(), alternatives, 20)
    assert len(result.alternatives) == len(alternatives["x"] if isinstance(alternatives, dict) else alternatives)
    assert advice in result.warnings[0]
    assert capsys.readouterr().err.count(result.warnings[0]) == 1
    assert Study(alternatives)
    assert advice in capsys.readouterr().err


@pytest.mark.parametrize(
    "alternatives", [{"x": [0.0, 1.0]}, {"x": (1, 2)}, {"x": (0.0, 0.5, 1.0)}, {"x": (False, True)}, {"x": ("a", "b")}]
)
def test_what_is_no_range_passes_in_silence(alternatives):
    assert not select_best(lambda _, rng: rng.random(), alternatives, 20).warnings


@pytest.mark.parametrize("goal", ["min", "max"])
@pytest.mark.parametrize(("best", "edge"), [(-3, "a = 1 is the lowest"), (3, None), (9, "a = 5 is the highest")])
@pytest.mark.parametrize("form", ["grid", "rows", "bare"])
def test_a_winner_at_the_edge_is_noted(goal, best, edge, form):
    def cost(a, rng, b=2):
        return ((a - best) ** 2 + (b - 2) ** 2 + rng.normal(size=9)[a]) * (1 if goal == "min" else -1)

    axis = [3, 5, 1, 2, 4]
    rows = [{"a": a, "b": b} for a in axis for b in (1, 2, 3)]
    notes = edge_notes(cost, {"grid": {"a": axis, "b": [1, 2, 3]}, "rows": rows, "bare": axis}[form], goal=goal)
    assert [edge in note and "b =" not in note for note in notes] == [True] * bool(edge)


def test_an_edge_is_seldom_noted_where_the_means_are_flat():
    def flat(x, rng):
        return rng.normal(size=5)[x]

    assert sum(bool(edge_notes(flat, range(5), 100, seed=seed, check_leaks=False)) for seed in range(60)) <= 8


def test_an_edge_that_a_limit_or_a_filter_sets_is_not_noted():
    def wait(desks, rng):
        return {"wait": rng.normal(-desks)}

    assert edge_notes(wait, range(5), objective="wait", constraints={"desks": {"min": 1, "max": 10}})
    assert "nearest" in edge_notes(wait, range(5), objective="desks", constraints={"wait": {"max": -9}})[0]
    priced = {"derived": {"price": "30 * desks"}, "constraints": {"price": {"max": 130}}}
    assert not edge_notes(wait, range(5), objective="wait", **priced)
    assert not edge_notes(wait, range(5), objective="wait", constraints={"desks": {"max": 4}})
    assert not edge_notes(lambda *, desks, rng: wait(desks, rng), {"desks": range(9), "where": "desks <= 4"})


def test_a_filter_that_would_be_misread_is_warned_of(capsys):
    assert Study({"plan": ["fast", "slow"], "where": "plan != 'Fast'"}).ask() == {"plan": "fast"}
    assert "Did you mean 'fast'" in capsys.readouterr().err


def test_one_design_that_is_written_as_named_alternatives_is_warned_of(capsys):
    select_best(lambda desks, rng: rng.random(), {"desks": 3}, 10)
    assert "For one design, write" in capsys.readouterr().err
