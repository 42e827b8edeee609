"""The language of `where` and `derived`, against Python's own reading of the same text."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from orchestrator import UserError
from orchestrator.user.expression import Expression

NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda parts: f"({' '.join(parts)})"),
        st.tuples(st.sampled_from(["min", "max"]), inner, inner).map(lambda parts: "{}({}, {})".format(*parts)),
        inner.map(lambda own: f"abs(-{own})"),
        inner.map(lambda own: f"{own} ** 2".join("()")),
    ),
    max_leaves=5,
)
CONDITIONS = st.recursive(
    st.tuples(NUMBERS, st.sampled_from(["<", "<=", "==", "!=", ">=", ">"]), NUMBERS).map(" ".join),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["and", "or"]), inner).map(lambda parts: f"({' '.join(parts)})"),
        inner.map(lambda own: f"not ({own})"),
    ),
    max_leaves=3,
)
CHOICES = st.tuples(NUMBERS, CONDITIONS, NUMBERS).map(lambda parts: "{} if {} else {}".format(*parts))


def value(text, **columns):
    expression, columns = Expression("key", text), {name: np.array(own) for name, own in columns.items()}
    expression.check_numbers(columns)
    return expression.value(columns).item()


@given(NUMBERS | CONDITIONS | CHOICES, st.integers(-3, 3), st.integers(-3, 3))
def test_it_agrees_with_python(text, a, b):
    expected = eval(text, {"a": a, "b": b})
    assume(abs(expected) < 1e9)
    assert value(text, a=float(a), b=float(b)) == expected
    assert Expression("key", text).is_condition == isinstance(expected, bool)


@given(st.text(st.characters(exclude_characters="`", exclude_categories=["Cs"]), min_size=1))
def test_any_name_can_stand_in_backticks(name):
    assume(name != "name0")
    assert value(f"`{name}`+name0*`{name}`", **{name: 2.0, "name0": 3.0}) == 8


def test_names_and_texts_keep_their_letters():
    assert value("µ * 2 + ﬁt", **{"µ": 2.0, "μ": 50.0, "ﬁt": 1.0}) == 5
    assert value("plan == '`a`'", plan=np.array("`a`", object)) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a > 1", math.nan),
        ("not a > 1", math.nan),
        ("max(a, 1)", math.nan),
        ("b > 0 and a > 1", 0),
        ("b == 0 or a > 1", 1),
        ("b == 0 and a > 1", math.nan),
        ("a if b else 7", 7),
        ("7 if a else 7", math.nan),
        ("b / b > 1", math.nan),
        ("min(1 / b, 5)", math.nan),
        ("b + 0.1 + 0.2 - 0.3 <= 0", 1),
    ],
)
def test_a_missing_value_is_never_taken_for_false(text, expected):
    assert value(text, a=math.nan, b=0.0) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "a.real",
        "a[0]",
        "(lambda: 1)()",
        "[a]",
        "f'{a}'",
        "(c := 1)",
        "min(a)",
        "a = 1",
        "a ^ 2",
        "`a",
        "``",
        "",
        "a\0",
        "'x' * 9",
        "'x'",
        "9" * 400,
        "-" * 5000 + "a",
        "+".join("a" * 5000),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_all_else_is_refused_with_one_message(text):
    with pytest.raises(UserError, match=r"^key: cannot read"):
        value(text, a=1.0)
