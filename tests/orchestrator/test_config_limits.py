"""Configs and commands that grow without end are refused, and long ones are read."""

import cProfile
import sys

import pytest

from orchestrator.config import work_limit
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.compose import compose
from orchestrator.config.hydra_habits import runs_of
from orchestrator.errors import UserError


@pytest.fixture
def composed(tmp_path):
    (tmp_path / "study").mkdir()

    def composed(text, *arguments):
        (tmp_path / "study/s.yaml").write_text(text)
        return compose(["+study=s", *arguments], Catalogue(tmp_path)).values

    return composed


@pytest.fixture
def few_steps(monkeypatch):
    """A sixth of the limit takes a sixth of the time to reach."""
    monkeypatch.setattr(work_limit, "STEPS", work_limit.STEPS // 6)


@pytest.mark.parametrize(
    "sweep",
    [
        "shuffle(range(1,50000000))",
        "sort(shuffle(float(range(1e18))),reverse=true)",
        "tag(a,shuffle(int(range(1e30))))",
    ],
)
def test_a_range_is_counted_before_it_is_listed(composed, sweep):
    with pytest.raises(UserError, match="over the limit"):
        composed("", f"seed={sweep}")
    with pytest.raises(UserError, match="over the limit"):
        runs_of([f"seed={sweep}"], Catalogue())


def test_many_ranges_are_counted_together(composed):
    arguments = [f"+data.a{n}=range(20000)" for n in range(1000)]
    with pytest.raises(UserError, match=r"command line.*over the limit"):
        composed("", *arguments)
    with pytest.raises(UserError, match=r"runs.*over the limit"):
        runs_of(arguments, Catalogue())
    with pytest.raises(UserError, match="expand to: 200,001 is over the limit"):
        composed("data:\n" + "".join(f"  a{n}: ${{range:20000}}\n" for n in range(1000)))


DOUBLINGS = [
    '"${@}${@}"',
    '["${oc.select:@}","${oc.select:@}"]',
    '"${oc.select:@,${@}}"',
    '"${oc.create:[${@},${@}]}"',
    "\"${oc.decode:'[${@},${@}]'}\"",
    '{x: "${oc.dict.values:@}", y: "${oc.dict.values:@}"}',
]


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize("doubling", DOUBLINGS)
@pytest.mark.parametrize("in_file", [True, False])
def test_growth_through_interpolation_is_refused(composed, doubling, in_file):
    def grown(levels):
        first = "{x: 1}" if "dict" in doubling else "1"
        texts = [first, *(doubling.replace("@", f"data.a{n}") for n in range(levels))]
        if in_file:
            return composed("data:\n" + "".join(f"  a{n}: {text}\n" for n, text in enumerate(texts)))
        return composed("", *(f"+data.a{n}={text}" for n, text in enumerate(texts)))

    assert "$" not in str(grown(2))
    with pytest.raises(UserError, match=r"^data\.a\d+.*over the limit"):
        grown(30)


ALIASES = "a0: &a0 [1]\\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n},*a{n}]\\n" for n in range(40))


@pytest.mark.usefixtures("few_steps")
@pytest.mark.parametrize(
    "text",
    [
        "data: ${oc.create:${range:20000}}",
        f'a: "{ALIASES}"\ndata: ${{oc.create:${{a}}}}',
        "a: " + "x" * 1_000_000 + "\ndata: ${a}${a}${a}",
        "a: " + "x" * 100_000 + "\ndata: [" + "'${a}'," * 1000 + "]",
        "a: &a " + "x" * 100_000 + "\ndata: [" + "*a," * 1000 + "]",
        "a: '" + "[" * 60 + "]" * 60 + "'\ndata: [" + "'${oc.decode:${a}}'," * 10 + "]",
    ],
    ids=["nodes", "aliases in a text", "long text", "copied text", "aliased text", "brackets"],
)
def test_each_kind_of_work_is_counted(composed, text):
    with pytest.raises(UserError, match="over the limit"):
        composed(text)


@pytest.mark.usefixtures("few_steps")
def test_defaults_and_problem_files_are_counted_too(composed, tmp_path):
    for n in range(30):
        (tmp_path / f"study/d{n}.yaml").write_text(f"defaults: [d{n + 1}, d{n + 1}]" if n < 29 else "seed: 1")
    with pytest.raises(UserError, match="over the limit"):
        composed("defaults: [d0]")
    (tmp_path / "problem").mkdir()
    (tmp_path / "problem/p.yaml").write_text("a0: x\n" + "".join(f"a{n + 1}: ${{a{n}}}${{a{n}}}\n" for n in range(30)))
    with pytest.raises(UserError, match=r"p\.yaml: a\d+: .*over the limit"):
        Catalogue(tmp_path).entry("problem", "p")


@pytest.mark.usefixtures("few_steps")
def test_values_that_are_written_out_cost_no_steps(composed):
    """So OmegaConf neither checks nor copies them one by one, which is what would make a long list slow."""
    listed = "".join(f"  - {{a: {n}, b: '${{seed}}'}}\n" for n in range(3000))
    text = f"defaults: [flow_line]\nseed: 7\nproblem: {{alternatives: '${{data.all}}'}}\ndata:\n  all:\n{listed}"
    alternatives = composed(text, "data.all.0={a:-1}")["problem"]["alternatives"]
    assert alternatives == [{"a": n or -1, "b": 7} for n in range(3000)]


@pytest.mark.usefixtures("few_steps")
def test_a_long_dictionary_costs_no_steps(composed):
    named = {f"k{n}": {"a": n} for n in range(3000)}
    text = f"defaults: [flow_line]\nseed: ${{oc.decode:'1'}}\nproblem: {{alternatives: {named}}}"
    alternatives = composed(text, "+problem.alternatives={k1:{b:2}}")["problem"]["alternatives"]
    assert alternatives == named | {"k1": {"a": 1, "b": 2}}


def test_long_parts_are_merged_and_looked_into_like_short_ones(composed, tmp_path):
    listed, named = [{"a": n} for n in range(160)], {f"k{n}": n for n in range(320)}
    base = f"data: {{listed: {listed}, named: {named}, one: '${{data.listed.7}}'}}"
    (tmp_path / "study/base.yaml").write_text(base)
    text = "defaults: [base]\ndata: {named: {k1: x}, one: {b: 1}}\nseed: ${oc.select:data.listed.9.a,0}"
    values = composed(text)
    assert values["data"] == {"listed": listed, "named": named | {"k1": "x"}, "one": {"a": 7, "b": 1}}
    assert values["seed"] == 9


def test_an_earlier_profiler_is_restored(composed):
    with cProfile.Profile():
        before = sys.getprofile()
        with pytest.raises(UserError):
            composed("seed: ${nothing}")
        assert sys.getprofile() is before
