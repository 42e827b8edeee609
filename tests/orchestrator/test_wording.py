"""A result says its question back, in the same order wherever it is shown."""

import html
from dataclasses import replace
from pathlib import Path

import pytest

import orchestrator
from orchestrator import Result, select_best
from orchestrator.answer import prose
from orchestrator.answer.question_prose import DEFAULT_GOAL

DESKS = {"desks": [2, 3, 4]}
LIMIT = {"wait": {"max": 4.5}}


def office(design, rng):
    return {"wait": rng.normal(12 / design["desks"], 0.3), "wages": 300 * design["desks"]}


@pytest.mark.parametrize(
    ("question", "start"),
    [
        ({"objective": "wait"}, "Choose desks=4 for the lowest mean wait: "),
        ({"objective": "wait", "goal": "max"}, "Choose desks=2 for the highest mean wait: "),
        ({"objective": "wait", "budget": 20}, "The best guess is desks=4, for the lowest mean wait: "),
        ({"objective": "wait", "top": 2}, "The 2 with the lowest mean wait are: desks=4, desks=3."),
        ({"objective": "wages", "constraints": LIMIT}, "Choose desks=3 for the lowest mean wages among those with a"),
        ({"objective": {"wait": "min", "wages": "min"}}, "The 3 best trade-offs between the lowest mean wait and the"),
    ],
)
def test_the_first_line_names_the_output_and_the_direction(question, start):
    result = select_best(office, DESKS, **{"budget": 600, **question})
    assert repr(result).startswith(start)
    assert "mean wait [95% interval]" in repr(result)
    has_default_goal = "goal" not in question and isinstance(question["objective"], str)
    assert repr(result).count(DEFAULT_GOAL) == has_default_goal


def test_a_single_alternative_is_never_called_the_best():
    for question in ({"objective": "wait"}, {"objective": "wages", "constraints": LIMIT}):
        assert "best" not in repr(select_best(office, {"desks": [3]}, 200, **question))


def test_a_notebook_has_the_order_of_the_terminal():
    result = select_best(office, DESKS, 600, objective="wait", baseline="desks=2")
    result = replace(result, warnings=["Mind the <b>."], notes=[*result.notes, "A note of a new kind."])
    parts = [result.headline(), "the baseline", "this choice is", "Mind the <b>", "a new kind", "desks=3", "assumes"]
    for text in (repr(result), html.unescape(result._repr_html_())):
        places = [text.index(part) for part in parts]
        assert places == sorted(places)


def test_derived_names_in_the_question_are_explained():
    derived = {"wait": "queue > 4", "queue": "`time in` - served", "unused": "2 * wait"}
    text = repr(replace(select_best(office, DESKS, 30, objective="wait"), derived=derived))
    assert "Here wait stands for queue > 4, so its mean is the share of runs in which that holds." in text
    assert "Here queue stands for `time in` - served." in text
    assert "unused" not in text


def test_a_result_that_was_stored_without_its_objective_finds_it():
    result = select_best(office, DESKS, 600, "min", objective="wait")
    assert repr(replace(result, objective=None)) == repr(result)
    for path in Path(__file__).parent.glob("format_*/**/result.json"):
        assert " for the lowest " in Result.load(path).headline() or " for the highest " in Result.load(path).headline()


@pytest.mark.parametrize("phrase", [prose.UNIT_PHRASE, *prose.ASSUMPTION_PHRASES])
def test_a_phrase_that_sorts_notes_is_still_in_a_note(phrase):
    sources = Path(orchestrator.__file__).parent.rglob("*.py")
    assert any(phrase in path.read_text("utf-8") for path in sources if path.name != "prose.py")
