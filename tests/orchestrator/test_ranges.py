"""Ranges as people write them, and the points that they give."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import UserError, search
from orchestrator.user.alternatives.ranges import Ranges


def points_of(given, count=300):
    ranges = Ranges.of({"x": given, "other": (0.0, 1.0)})
    space = ranges.space()
    unit = np.vstack(
        [np.random.default_rng(0).random((count, space.dimensions)), [[0], [1]] * np.ones(space.dimensions)]
    )
    return [each["x"] for each in ranges.alternatives(space.to_values(unit))]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (range(1, 6), [1, 2, 3, 4, 5]),
        (range(10, 0, -3), [1, 4, 7, 10]),
        ({"low": 0.5, "high": 3.5, "integer": True}, [1, 2, 3]),
        ({"low": 0, "high": 10, "step": 4}, [0, 4, 8]),
        ({"low": 0, "high": 0.4, "step": 0.1}, [0.0, 0.1, 0.2, 0.3, 0.4]),
        ({"low": -0.3, "high": 0.35, "step": 0.3}, [-0.3, 0.0, 0.3]),
        ({"low": 1, "high": 4, "integer": True, "log": True}, [1, 2, 3, 4]),
        ({"low": np.int64(2), "high": np.int64(6), "step": np.int64(2)}, [2, 4, 6]),
        (np.array([8, 2, 4]), [2, 4, 8]),
        (["b", "a"], ["a", "b"]),
        (("b", "a"), ["a", "b"]),
        ([True, False], [False, True]),
        ("8:30", ["8:30"]),
        (["(1, 2)"], ["(1, 2)"]),
        ((2.0, 2.0), [2.0]),
        (7, [7]),
    ],
)
def test_a_range_gives_exactly_its_values_in_their_own_type(written, expected):
    found = sorted(set(points_of(written)))
    assert list(map(repr, found)) == list(map(repr, expected))


@given(
    st.floats(-1e9, 1e9, allow_subnormal=False),
    st.floats(1e-9, 1e3),
    st.booleans(),
)
def test_reals_stay_inside_reach_both_ends_and_are_known_again(low, share, is_log):
    low = abs(low) + 1e-12 if is_log else low
    high = low + share * max(abs(low), 1e-6)
    found = points_of({"low": low, "high": high, "log": is_log}, 50)
    assert all(type(each) is float and low <= each <= high for each in found)
    assert found[-2:] == [low, high]
    assert len(set(found)) >= 48
    space = Ranges.of({"x": {"low": low, "high": high, "log": is_log}}).space()
    values = np.array(found)[:, None]
    assert np.array_equal(space.to_values(space.to_points(values)), values)


def test_a_log_scale_is_even_in_the_logarithm():
    decades = np.floor(np.log10(points_of({"low": 1e-4, "high": 1, "log": True}, 4000)[:-2]))
    assert np.abs(np.unique(decades, return_counts=True)[1] - 1000).max() < 4 * math.sqrt(750)


@pytest.mark.parametrize(
    ("ranges", "keys", "message"),
    [
        ({"x": (1.0, 0.0)}, {}, r"ranges.x: low, 1.0, is above high"),
        ({"x": range(5, 1)}, {}, r"ranges.x: range\(5, 1\) is empty"),
        ({"x": []}, {}, "nothing to choose from"),
        ({"x": {"low": 0, "high": 1, "log": True}}, {}, "a log scale needs a low above 0"),
        ({"x": {"low": -1, "high": 1, "log": True}}, {}, "a log scale needs a low above 0"),
        ({"x": {"low": 0.2, "high": 0.8, "integer": True}}, {}, "no whole number"),
        ({"x": {"low": 0, "high": 1, "step": 0}}, {}, "step must be above 0"),
        ({"x": {"low": 0, "high": 1, "lg": True}}, {}, "unknown key 'lg'"),
        ({"x": {"min": 0, "max": 1}}, {}, "unknown key 'min'"),
        ({"x": {"low": 0}}, {}, "both low and high"),
        ({"x": (0.0, math.inf)}, {}, "high must be a finite number"),
        ({"x": (math.nan, 1.0)}, {}, "low must be a finite number"),
        ({"x": (0.0, None)}, {}, "high must be a finite number"),
        ({"x": (0, 10, 2)}, {}, r"a tuple is \(low, high\)"),
        ({"x": [1, 2, 2.0]}, {}, "given twice"),
        ([(0.0, 1.0)], {}, "by name"),
        *(({"x": each}, {}, "is no range here") for each in ("(0.5, 3.0)", "range(1, 61)", "0..10", slice(0, 5))),
        ({"x": {"lower": 0, "upper": 1}}, {}, "unknown key 'lower'"),
        ({"x": {"choices": [1, 2]}}, {}, "For choices, give a list"),
        ({"x": (Decimal(0), Decimal(1))}, {}, "low must be a finite number"),
        ({"x": (0.0, 1.0)}, {"start": {"x": "0.5"}}, "x is the text '0.5'"),
        (
            {"x": (0.0, 1.0)},
            {"confidence": 0.9, "policy": {"use": "race", "first_stage": 300}},
            "budget 500 is too small",
        ),
        ({"x": ["a", "b"]}, {"budget": 3}, "budget 3 is below"),
        ({f"x{at}": (0.0, 1.0) for at in range(51)}, {}, "51 is over the limit of 50"),
        ({"x": (0.0, 1.0)}, {"start": {"x": 1.5}}, "start: x is 1.5, which is outside its range: 0.0 to 1.0"),
        ({"x": range(0, 1000, 5)}, {"start": {"x": 7}}, "outside its range"),
        ({"x": ["a", "b"]}, {"start": {"x": "c"}}, "outside its range"),
        ({"x": (0.0, 1.0), "y": 3}, {"start": {"x": 0.5, "y": 4}}, "start: y is 4"),
        ({"x": (0.0, 1.0), "y": (0.0, 1.0)}, {"start": {"x": 0.5}}, "start needs a value for y"),
        ({"x": (0.0, 1.0)}, {"start": {"x": 0.5, "z": 1}}, "unknown parameter 'z'"),
        ({"x": (0.0, 1.0)}, {"start": {"x": 0.5}, "where": "x < 0.2"}, "start does not meet where"),
        ({"x": (0.0, 1.0), "where": "x > 2"}, {}, "where: none of"),
        ({"x": range(900), "where": lambda x: x < 0}, {}, "no combination"),
        ({"x": 1, "where": "x > 2"}, {}, "no combination"),
        ({"x": (0.0, 1.0)}, {"where": "z > 2"}, "unknown parameter 'z'"),
        ({"x": (0.0, 1.0)}, {"top": 2}, "top needs a list"),
        ({"x": (0.0, 1.0)}, {"precision": 0.1}, "precision needs a list"),
        ({"x": (0.0, 1.0)}, {"objective": {"a": "min", "b": "max"}}, "a front needs a list"),
        ({"x": (0.0, 1.0)}, {"solver": "simplex"}, "unknown solver 'simplex'"),
        ({"x": (0.0, 1.0)}, {"solver": object()}, "a solver has a method rounds"),
        ({"x": (0.0, 1.0)}, {"policy": "rase"}, "unknown policy 'rase'"),
        ({"x": (0.0, 1.0)}, {"budget": 8}, r"budget 8 is too small .* Give at least \d+"),
        ({"x": (0.0, 1.0)}, {"budget": None}, "budget is needed"),
    ],
)
def test_a_mistake_is_refused_before_any_run(ranges, keys, message):
    calls = []
    with pytest.raises(UserError, match=message):
        search(lambda point, rng: calls.append(point), ranges, **{"budget": 500, **keys})
    assert not calls


@pytest.mark.parametrize(
    "where",
    [
        " + ".join(f"x{at}" for at in range(12)) + " <= 1",
        " and ".join(f"x{at} < x{at + 1}" for at in range(11)),
        "x0 > 0.999 and x1 < 0.001",
    ],
)
def test_a_thin_where_is_not_taken_for_an_empty_one(where):
    space = Ranges.of({f"x{at}": (0.0, 1.0) for at in range(12)}, where).space()
    assert space.allows(space.start[None]).all()


def test_the_neighbours_are_those_one_step_or_one_choice_away():
    ranges = Ranges.of({"a": range(0, 9, 2), "b": ["u", "v", "w"], "c": [1, 10, 100, 1000], "x": 0.5}, "a + c < 105")
    space = ranges.space()
    for a, b, c in itertools.product(range(3), "uvw", range(3)):
        values = ranges.start_values({"a": 2 * a, "b": b, "c": 10**c})
        found = {(each["a"], each["b"], each["c"]) for each in ranges.alternatives(space.neighbours(values))}
        expected = {
            (2 * i, j, 10**k)
            for i, j, k in itertools.product(range(5), "uvw", range(4))
            if abs(i - a) + (j != b) + abs(k - c) == 1 and 2 * i + 10**k < 105
        }
        assert found == expected


def test_a_list_of_two_numbers_is_pointed_out():
    result = search(lambda point, rng: point["x"] + rng.normal(), {"x": [0.0, 5.0]}, 200)
    assert result.selected == {"x": 0.0}
    assert "Only the values 0.0 and 5.0 of x are tried" in result.warnings[0]
