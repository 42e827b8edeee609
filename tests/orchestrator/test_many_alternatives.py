"""Studies at size, and calls that are shared out."""

import json
import pickle

import numpy as np
import pytest
from scipy.stats import t as student

from orchestrator import Result, Study, UserError, select_best
from orchestrator.answer import estimates, findings
from orchestrator.questions import assessment
from orchestrator.sampling.batch import Calls
from orchestrator.sampling.method import Method
from orchestrator.study.batch_queue import BatchQueue
from orchestrator.user.calling.generators import Generators
from policies.plain.kg import KnowledgeGradient
from simulators.flow_chain import throughputs
from simulators.gaussian import FixedGaussian, Gaussian
from tests.helpers import Command, rows, run


def noisy(x, rng):
    return x / 100 + rng.normal(size=7)[x % 7]


def test_the_flow_line_study_finds_a_good_design_in_few_runs(tmp_path):
    Command(tmp_path, "+study=flow_line", "tracking.enabled=false", "output=out").finish()
    result = Result.load(tmp_path / "out/result.json")
    assert result.conclusive
    assert throughputs(np.array([json.loads(f"[{result.label[1:-1]}]")]))[0] > 5.77612 - 0.1
    assert len(rows(tmp_path / "out/observations.csv")) == result.observations < 35 * 3249


SLOW_BATCHES = """
import os, time
from dataclasses import dataclass
import numpy as np
from simulators import Problem, Simulator

@dataclass(frozen=True, kw_only=True)
class Slow(Problem):
    labels: tuple = tuple(map(str, range(100)))

    def simulator(self, streams):
        return Sleeper(streams)

@dataclass
class Sleeper(Simulator):
    streams: object

    def sample(self, systems, visits):
        time.sleep(0.008 * systems.size)
        with open("pids.log", "a") as log:
            log.write(f"{os.getpid()}\\n" * systems.size)
        return systems / 50 + self.streams.rng(systems, visits).normal(100)[0, np.arange(systems.size), systems[0]]

    def truth(self):
        return np.arange(100) / 50
"""


def test_a_batched_simulator_that_proves_slow_is_shared_out_to_the_same_result(tmp_path):
    (tmp_path / "conf/study").mkdir(parents=True)
    (tmp_path / "slow.py").write_text(SLOW_BATCHES)
    (tmp_path / "conf/study/slow.yaml").write_text("{problem: {_target_: 'slow.py:Slow'}, budget: 1000, report: false}")
    arguments, log = ("+study=slow", "tracking.enabled=false"), tmp_path / "pids.log"
    Command(tmp_path, *arguments, "cluster.workers=2", "output=two").finish()
    assert (len(set(log.read_text().split())), len(log.read_text().split())) == (3, 1000)
    (tmp_path / "slow.py").write_text(SLOW_BATCHES.replace("0.008", "0"))
    Command(tmp_path, *arguments, "cluster.workers=1", "output=one").finish()
    assert (tmp_path / "one/observations.csv").read_bytes() == (tmp_path / "two/observations.csv").read_bytes()


def test_batches_outgrow_a_vectorised_simulators_set_up_but_not_its_slow_calls():
    def sizes(set_up, each):
        queue, found = BatchQueue(seconds=0.25, vectorised=True), []
        queue.add(Calls("select", np.arange(5000), np.zeros(5000, int)))
        while queue:
            found.append(len(queue.take()))
            queue.measure(found[-1], set_up + found[-1] * each)
        return found

    assert len(sizes(1.0, 1e-6)) < 10
    assert sorted(sizes(0.0, 1.0))[-2:] == [1, 2]


def test_a_result_of_very_many_is_whole_in_python_and_brief_on_disk(tmp_path, monkeypatch):
    whole = select_best(noisy, range(300), 3000)
    monkeypatch.setattr(estimates, "MOST_LISTED", 100)
    monkeypatch.setattr(findings, "KEPT_IN_BRIEF", 40)
    large = select_best(noisy, range(300), 3000, output=tmp_path)
    assert not isinstance(large.alternatives, list)
    assert (list(large.alternatives), large.alternatives[-1]) == (whole.alternatives, whole.alternatives[-1])
    assert large.to_frame().equals(whole.to_frame())
    stored = Result.load(tmp_path / "result.json")
    assert stored.ranked() == whole.ranked()[:40]
    assert repr(stored) == repr(large) == repr(whole)
    assert [float(row["mean"]) for row in rows(tmp_path / "all_estimates.csv")] == [e.mean for e in whole.alternatives]


def test_far_rivals_count_in_the_posterior_though_they_are_not_drawn(monkeypatch):
    monkeypatch.setattr(assessment, "MOST_DRAWN", 10)
    mean, scale = np.r_[0.0, np.full(199, -7.0)][:, None], np.r_[0.0, np.ones(199)][:, None]
    found, exact = assessment.Estimates(mean, scale, np.full((200, 1), 4.0)).assess(0, 0.0), student.cdf(7, 4) ** 199
    assert abs(found.best - exact) < 4 * np.sqrt(exact * (1 - exact) / 10_000)


@pytest.mark.parametrize("problem", [Gaussian(alternatives=40), FixedGaussian(means=list(np.linspace(0, 1, 12)))])
def test_a_shadow_belief_decides_as_a_fresh_copy_does(monkeypatch, problem):
    method = Method(KnowledgeGradient(), in_flight=5)
    shadowed = run(problem, method, range(70, 200, 10), 30)["oc"]
    monkeypatch.setattr(KnowledgeGradient, "follows_updates", False)
    assert np.array_equal(run(problem, method, range(70, 200, 10), 30)["oc"], shadowed)


def test_kn_refuses_what_it_cannot_hold():
    with pytest.raises(UserError, match=r"at most 20,000 alternatives\. Use race"):
        Study(range(57_624), "kn", delta=0.1)


def test_a_recurring_seed_gives_numpys_generator_every_time():
    def draws(rng):
        return [rng.random(), *(child.random() for child in rng.spawn(2)), pickle.loads(pickle.dumps(rng)).random()]

    generators = Generators()
    assert [generators.of(2**60).random() for _ in range(2)] == [np.random.default_rng(2**60).random()] * 2
    assert [draws(generators.of(2**60)) for _ in range(3)] == [draws(np.random.default_rng(2**60))] * 3
