"""One scheduler under sweeps, studies and ask/tell."""

import random

import numpy as np
import pytest

from orchestrator import Study, UserError, select_best
from orchestrator.config.catalogue import Catalogue
from orchestrator.console import Progress
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.sampling.method import Method
from orchestrator.study.batch_queue import BatchQueue
from orchestrator.study.executor import Executor, Timer
from orchestrator.study.journal import Journal
from orchestrator.study.plan import plan_study
from orchestrator.study.record import Record
from orchestrator.study.run import run_stages
from policies.plain.halving import SequentialHalving
from simulators.gaussian import FixedGaussian
from tests.helpers import run


def noisy(alternative, rng):
    return alternative + rng.normal()


def calls_wanted(shuffle_seed, **keys):
    """Each step's new calls, when results arrive one at a time in a random order."""
    plan = plan_study({"problem": {"simulate": noisy, "alternatives": [0, 0.1, 0.2, 0.3]}, **keys}, Catalogue())
    stages, steps, running, shuffler = plan.stages, [], [], random.Random(shuffle_seed)
    simulator = stages[0].simulator()

    class Shuffling(Executor):
        def work(self):
            for calls in self.queue.drain():
                steps.append(list(zip(calls.systems.tolist(), calls.visits.tolist(), strict=True)))
                running.extend(calls[at : at + 1] for at in range(len(calls)))
            call = running.pop(shuffler.randrange(len(running)))
            self.record.add(Batch(call, {"value": simulator.sample(call.systems[None], call.visits[None])[0]}))

    timer = Timer(stages, None, Progress(None, 1, "", shown=False))
    run_stages(plan, Shuffling(Record(stages, Journal(None)), timer, BatchQueue(1)))
    return steps


def test_decisions_depend_on_in_flight_and_not_on_the_order_of_arrival():
    seven, again, one = (
        calls_wanted(seed, policy="kg", budget=90, in_flight=depth) for seed, depth in enumerate((7, 7, 1))
    )
    assert seven == again != one
    assert len({call for step in seven for call in step}) == 90


def test_a_round_is_handed_out_whole():
    assert list(map(len, calls_wanted(0, policy="sequential_halving", budget=400))) == [4, 196, 200]


@pytest.mark.parametrize("in_flight", [1, 3, 8, 40])
@pytest.mark.parametrize(("size", "budget"), [(8, 40), (5, 23), (13, 200)])
def test_halving_finds_the_best_of_constants_whatever_is_under_way(in_flight, size, budget):
    result = select_best(lambda x, rng: x, range(size), budget, "max", policy="sequential_halving", in_flight=in_flight)
    assert (result.selected, result.observations) == (size - 1, budget)

    method = Method(SequentialHalving(), in_flight=in_flight)
    assert run(FixedGaussian(means=list(range(size)), noise=0), method, [budget], 2)["pcs"].all()

    study = Study(range(size), "sequential_halving", "max", budget=budget)
    while asked := [each for _ in range(in_flight) if (each := study.ask()) is not None]:
        for alternative in reversed(asked):
            study.tell(alternative, alternative)
    assert (study.result().selected, study.result().observations) == (size - 1, budget)


class Stages:
    def choose(self, belief, rng):
        return np.tile([2, 0, 1, 1], (len(belief.mean), 1))


def test_ask_hands_out_all_of_a_staged_choice_even_across_a_save(tmp_path):
    study = Study(["abc", "d", "e"], Stages(), first_stage=2)
    for value in range(6):
        study.tell(study.ask(), value)
    assert [study.ask(), study.ask()] == ["e", "abc"]
    study.save(tmp_path / "study.json")
    for each in (study, Study.load(tmp_path / "study.json", policy=Stages())):
        assert [each.ask() for _ in range(3)] == ["d", "d", "e"]


def test_cooling_needs_a_budget():
    with pytest.raises(UserError, match="needs a budget"):
        Study([1, 2], {"use": "boltzmann", "cooling": 0.9})
    with pytest.raises(UserError, match="needs a budget"):
        select_best(noisy, [1, 2], time_limit=1, policy={"use": "boltzmann", "cooling": 0.9})
    assert [Study([1, 2], policy).ask() for policy in ("boltzmann", "kg_star")] == [1, 1]


def test_batches_grow_for_quick_calls_and_stay_single_for_slow_ones():
    def sizes(seconds_each):
        queue, found = BatchQueue(seconds=1), []
        queue.add(Calls("select", np.arange(5000), np.zeros(5000, int)))
        while queue:
            found.append(queue.take(workers=2).systems)
            queue.measure(len(found[-1]), len(found[-1]) * seconds_each)
        assert np.array_equal(np.concatenate(found), np.arange(5000))
        return list(map(len, found))

    assert set(sizes(2.0)) == {1}
    assert max(sizes(0.002)) == 500
    assert sizes(0.002)[-2] <= 10
