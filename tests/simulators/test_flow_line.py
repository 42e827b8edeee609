import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulators.flow_chain import throughputs
from simulators.flow_line import FlowLine, designs
from simulators.streams import Streams
from tests.helpers import assert_mean, sample


def ceilings(designs):
    """Upper bounds: the smaller throughput of the two lines of two stations."""

    def of_two(first, second, buffer):
        slower, faster = np.minimum(first, second), np.maximum(first, second)
        ratio, states = slower / faster, buffer + 2
        with np.errstate(invalid="ignore"):
            idle = np.where(ratio == 1, 1 / states, (1 - ratio) / (1 - ratio**states))
        return faster * (1 - idle)

    r1, r2, r3, b2, b3 = designs.T
    return np.minimum(of_two(r1, r2, b2), of_two(r2, r3, b3))


def departures(design, jobs, rng):
    """From the last station, by the recursion of Ni et al. (2017), for many runs at once."""
    *rates, b2, b3 = design
    first, second, third = np.zeros((3, jobs + 1, 400))
    for job in range(1, jobs + 1):
        services = rng.exponential(1 / np.array(rates)[:, None], (3, 400))
        first[job] = np.maximum(first[job - 1] + services[0], second[max(job - b2, 0)])
        second[job] = np.maximum(np.maximum(second[job - 1], first[job]) + services[1], third[max(job - b3, 0)])
        third[job] = np.maximum(third[job - 1], second[job]) + services[2]
    return third


@pytest.mark.parametrize(
    ("total", "count", "best", "optimum", "within"),
    [
        (20, 3249, 5.77612, "(6,7,7,12,8)", 21),
        (50, 57_624, 15.69758, "(16,17,17,29,21)", 43),
        (128, 1_016_127, 41.65824, "(42,43,43,74,54)", 97),
    ],
)
def test_the_published_optima(total, count, best, optimum, within):
    problem, close = FlowLine(total=total), np.flatnonzero(ceilings(designs(total)) > best - 0.1)
    values = throughputs(designs(total)[close])
    assert (problem.alternative_count, len(set(problem.labels))) == (count, count)
    assert (values.max(), np.count_nonzero(values > best - 0.1)) == (pytest.approx(best, abs=1e-5), within)
    optima = [problem.labels[at] for at in close[values == values.max()]]
    assert len(optima) == 2
    assert optimum in optima


def test_no_line_beats_its_ceiling():
    assert np.all(throughputs(designs(12)) <= ceilings(designs(12)))


@pytest.mark.parametrize("label", ["(3,2,3,1,7)", "(2,3,3,7,1)", "(1,1,6,4,4)"])
@pytest.mark.parametrize("common", [True, False])
def test_runs_and_truth_agree_with_the_recursion(label, common):
    problem = FlowLine(total=8, common_random_numbers=common)
    system = problem.labels.index(label)
    left = departures(designs(8)[system], 2050, np.random.default_rng(0))
    assert_mean((left[2050] - left[550]) / 1500, 1 / throughputs(designs(8)[[system]])[0])
    theirs = 50 / (left[2050] - left[2000])
    assert_mean(sample(problem, system, 2000), theirs.mean(), theirs.std() / 20)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-1, 146), st.integers(0, 2)), min_size=1, max_size=120), st.booleans())
def test_an_observation_does_not_depend_on_what_shares_its_lanes(calls, common):
    simulator = FlowLine(total=8).simulator(Streams(0, "test", range(1), common))
    systems, visits = np.array(calls).T.copy()[:, None]
    alone = [simulator.sample(np.array([[system]]), np.array([[visit]])).item() for system, visit in calls]
    assert simulator.sample(systems, visits)[0].tolist() == alone
