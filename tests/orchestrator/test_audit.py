"""A slice of the audit, and the models beside the usual cases on which a study could be confidently wrong."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.audit.cases import QUESTIONS, WAYS, Case
from benchmarks.audit.hindsight import ANALYSTS, NOISES, keeps_the_lucky, times_wrong
from benchmarks.audit.outputs import KINDS
from benchmarks.audit.scoring import LEVELS, Truth
from benchmarks.audit.search import scored
from benchmarks.audit.ways import results
from benchmarks.faults import FAULTS, tightly_paired
from orchestrator.answer.findings import Gain
from tests.helpers import assert_mean

SLICE = [case for case in map(Case.numbered, range(170)) if case.size <= 8]


def at_most(count, trials, level):
    """Whether so many slips are plausible at this level: beyond three standard errors, they are not."""
    return count <= stats.binom.ppf(stats.norm.cdf(3), trials, level)


def test_the_slice_has_every_question_way_and_kind():
    for name, everything in (("question", QUESTIONS), ("way", WAYS), ("kind", KINDS)):
        assert {getattr(case, name) for case in SLICE} == set(everything)


@pytest.mark.parametrize("kind", KINDS)
def test_the_generated_means_and_bounds_are_true(kind):
    for case in [case for case in map(Case.numbered, range(300)) if case.kind == kind and case.scenarios == 1][:5]:
        table = case.run(np.arange(case.size), np.random.default_rng(0), 20_000)
        for name, values in table.items():
            assert_mean(values[:, -1], case.shown(case.means(name)[-1]), stderr=1e-9)
            low, high = case.keys().get("bounds", {}).get(name, (-np.inf, np.inf))
            assert low <= values.min() <= values.max() <= high


@pytest.mark.parametrize("part", range(4))
def test_no_statement_is_false_more_often_than_its_level(part):
    scores = [scored(case, range(2)) for case in SLICE[part::4]]
    false = sum((score.false for score in scores), Counter())
    assert all(at_most(false[statement], 2 * len(scores), level) for statement, level in LEVELS.items()), false
    assert not [str(score) for score in scores if 2 in score.false.values()]
    assert sum(score.conclusive for score in scores) > len(scores) / 2


def test_the_scoring_catches_a_lie_in_each_statement():
    keys = {"way": "replications", "kind": "normal", "size": 3, "runs": 300, "bounds": False, "delta": True}
    case = replace(Case.numbered(0), question="baseline", on_constraint=False, **keys)
    truth, (result,) = Truth(case), results(case, 0)
    worst = str(truth.cost.argmax())
    assert result.conclusive
    assert not truth.false_statements(result)
    lies = {"label": worst, "chosen": [worst], "shortlist": [worst], "gap": 0.0, "confidence": 0.9999}
    lies |= {"gain": Gain("0", 9, 8, 10), "mcb": {worst: (0, 1)}}
    lies["alternatives"] = [replace(each, feasibility="infeasible", standing="in") for each in result.alternatives]
    assert truth.false_statements(replace(result, **lies)) == set(LEVELS)


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_a_study_beside_the_usual_cases_is_seldom_confidently_wrong(fault):
    repeats = 3 if "grows" in fault.__name__ else 25
    assert at_most(sum(map(fault, range(repeats))), repeats, 0.05)


@pytest.mark.parametrize("analyst", ANALYSTS, ids=lambda analyst: analyst.__name__)
def test_the_guarantee_survives_a_change_after_a_look(analyst):
    assert at_most(sum(times_wrong(analyst, noise, 3) for noise in NOISES), 3 * len(NOISES), 0.05)


def test_a_study_that_forgot_the_look_would_be_fooled():
    assert not at_most(times_wrong(keeps_the_lucky, "normal", 20, is_forgetful=True), 20, 0.05)


@pytest.mark.parametrize("spread", [0, 50, 5000])
def test_tight_pairing_is_not_wasted(spread):
    for seed in range(5):
        result = tightly_paired(spread, seed)
        assert (result.conclusive, result.selected) == (True, 0)
        assert result.observations <= 200
