"""The user's list of links, in a sweep."""

import numpy as np
import pytest

from orchestrator import UserError
from orchestrator.config.catalogue import Catalogue
from orchestrator.study.plan import plan_study
from tests.helpers import plan, run_cell

ROADS = "from,to,minutes\ndepot,a,2\ndepot,b,3\na,fire,2\nb,fire,2\na,lane,1\n"
ENDS = "problems.network.start=depot", "problems.network.end=fire"


@pytest.fixture
def cells(tmp_path):
    def cells(text, *overrides):
        (tmp_path / "roads.csv").write_text(text)
        return plan("+sweep=graph", f"data.links={tmp_path / 'roads.csv'}", "replications=4", *overrides).cells

    return cells


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        (ROADS, ENDS),
        (ROADS.replace("minutes", "time to drive"), ENDS),
        (ROADS.removeprefix("from,to,minutes\n"), ENDS),
        (",Travel time,Target,Source,lanes\n0,2,a,depot,7\n1,3,b,depot,7\n2,2,fire,a,7\n3,2,fire,b,7\n", ()),
        (ROADS + "fire,a,2\na,depot,2\nlane,a,1\n", (*ENDS, "problems.network.toward_end=true")),
        ("u;v;weight\na;depot;2\ndepot;b;3\nfire;a;2\nb;fire;2\n", (*ENDS, "problems.network.two_way=true")),
    ],
)
def test_ways_of_listing_the_same_network(cells, text, overrides):
    problem = cells(text, *overrides)[0].experiment.problem
    times = dict(zip(problem.labels, problem._routed[0].mean, strict=True))
    assert times == {"depot → a": 2, "depot → b": 3, "a → fire": 2, "b → fire": 2}


def test_a_given_truth_is_what_routes_are_scored_by(cells):
    text = "from,to,mean,sd,truth\n1,2,2,3,9\n1,3,3,3,3\n2,4,2,3,2\n3,4,2,3,2\n1,4,4.5,0,20\n"
    scores = run_cell(cells(text, "policies=graph_kg")[0])
    assert np.array([scores["value"][-1], scores["oc"][-1]]).T.tolist() == [[20, 15]] * 4  # it is sure of a false time


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        (ROADS, (), "end is needed"),
        (ROADS, (ENDS[0], "problems.network.end=moon"), "end moon is not a node"),
        (ROADS, ("problems.network.start=b", "problems.network.end=a"), "no route leads from b to a"),
        (ROADS + "a,b,1\nb,a,1\n", ENDS, "form a cycle .* toward_end"),
        (ROADS + "a,,1\n", ENDS, "line 7.* the node is missing"),
        (ROADS + "a,b,-1\n", ENDS, "line 7.* negative"),
        ("x,y,minutes\na,b,1\nb,c,1\n", (), "name the columns of the nodes"),
        ("from,to,km,lanes\na,b,1.5,2\nb,c,1,2\n", (), "which of .* holds the times"),
        ("from,to,min,max\na,b,1,3\nb,c,2,4\n", (), "which of .* holds the times"),
        ("from,to,time\na,b,0:01:00\nb,c,0:02:00\n", (), "must hold plain numbers"),
        (ROADS, (*ENDS, "policies=kg"), "the best link, not the best route"),
        (ROADS, (*ENDS, "policies.graph_kg.stopping=kg_below_cost"), "not for routes"),
    ],
)
def test_refusals(cells, text, overrides, message):
    with pytest.raises(UserError, match=message):
        cells(text, *overrides)


def test_a_study_of_a_network_points_to_the_sweep():
    with pytest.raises(UserError, match="sweep=graph"):
        plan_study({"problem": "network", "budget": 100}, Catalogue())
