"""What a result keeps of a search, whatever its runs gave."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from orchestrator.answer.search_views import SearchViews
from orchestrator.questions.search_views import views_of
from orchestrator.results.folder import as_stored
from orchestrator.user.alternatives.ranges import Ranges
from policies.search.random_search import RandomSearch
from policies.search.search import Trace
from tests.searches import Generations, searched

MIXED = {"rate": {"low": 1e-4, "high": 1, "log": True}, "servers": range(1, 10), "rule": ["a=b", "$c", None], "k": 3}
RNG = np.random.default_rng(0)
OUTPUTS = {
    "constant": lambda values: np.full(len(values), 0.1),
    "rare": lambda values: 1.0 * (RNG.random(len(values)) < 0.02),
    "all failed": lambda values: np.full(len(values), np.nan),
    "half failed": lambda values: np.where(values[:, 1] > 5, np.nan, values[:, 1]),
    "blow-ups": lambda values: np.where(values[:, 1] > 5, 1e30, values[:, 0]),
    "largest": lambda values: 1.7e308 * RNG.uniform(-1, 1, len(values)),
    "least": lambda values: 1e-300 * values[:, 1],
}


def views(given, mean, budget, solver=None, **noise):
    ranges = Ranges.of(given)
    search = searched(solver or Generations(), ranges.space(), mean, budget, **noise)
    return views_of(search.trace(), ranges, -1.0, search.space.to_values(search.best))


def stored(found):
    text = json.dumps(dataclasses.asdict(found), allow_nan=False)
    assert as_stored(SearchViews, json.loads(text), Path("result.json")) == found
    return text


@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.parametrize("budget", [0, 12, 24, 150])
def test_any_outputs_can_be_stored(name, budget):
    found = views(MIXED, OUTPUTS[name], budget)
    stored(found)
    assert [each.name for each in found.parameters] == ["rate", "servers", "rule"]
    if budget < 20 or name in ("constant", "all failed"):
        assert found.progress is None
        assert not any(each.profile for each in found.parameters)


def test_values_have_the_users_sign_units_and_words():
    found = views(MIXED, lambda values: 100 + (values[:, 1] - 6) ** 2 + values[:, 2], 300, own=0.1)
    rate, servers, rule = found.parameters
    assert found.progress.means[-1] == pytest.approx(100, abs=0.2)
    assert (rate.start, servers.start, servers.selected) == (0.01, 5, 6)
    assert dict(zip(servers.profile.places, servers.profile.means, strict=True))[8] == pytest.approx(4, abs=0.3)
    assert rule.items == {0: "a=b", 1: "$c", 2: "None"}


def test_a_profile_keeps_to_where():
    found = views(
        {"a": (0.0, 1.0), "b": (0.0, 1.0), "where": "a + b <= 1"}, lambda x: -x.sum(axis=1), 200, RandomSearch(2)
    )
    a, b = found.parameters
    assert max(a.profile.places) + b.selected <= 1


def test_a_long_search_is_thinned_but_keeps_its_rare_failures():
    ranges, count = Ranges.of({f"x{at}": (0.0, 1.0) for at in range(50)}), 100_000
    points, outcomes = RNG.random((count, 50)), RNG.normal(size=(count, 1))
    outcomes[77_776] = np.nan
    trace = Trace(points, np.arange(count) // 3, outcomes, np.arange(0, count + 1, 10), points[: count // 10 + 1])
    found = views_of(trace, ranges, 1.0, np.full(50, 0.5))
    assert len(stored(found)) < 500_000
    assert np.array(found.runs)[found.failed].tolist() == [77_777]
    assert len(found.progress.places) <= 200
    assert (found.progress.places[0], found.progress.places[-1]) == (0, count)
