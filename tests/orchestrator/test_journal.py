"""Named outputs, from the simulator to the journal and back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import SimulatorError, Study, UserError, select_best
from orchestrator.sampling.batch import Batch, Calls
from orchestrator.study.journal import Journal
from policies.maths.ragged import Ragged
from simulators.streams import Stream, Streams
from tests.helpers import rows


def batch(number, stage="select"):
    calls = Calls(stage, np.full(3, number), np.arange(3))
    return Batch(calls, {"cost": number + np.arange(3) / 7, 'odd, "näme"\n': np.full(3, -1e150)})


def content(journal):
    return [
        (each.calls.stage, *row)
        for each in journal.batches()
        for row in zip(each.calls.systems, each.calls.visits, *each.outputs.values(), strict=True)
    ]


@given(cut=st.integers(0, 1000), flipped=st.integers(0, 1000))
def test_damage_costs_only_its_own_block(tmp_path_factory, cut, flipped):
    path = tmp_path_factory.mktemp("journal") / "journal.bin"
    for number in range(5):
        Journal(path).add([batch(number)])
    whole, stored = content(Journal(path)), bytearray(path.read_bytes())
    block = len(stored) // 5
    stored[flipped % (4 * block)] ^= 0x10
    path.write_bytes(stored[: -1 - cut % block])
    Journal(path).add([batch(9, "risk")])
    kept = content(Journal(path))
    assert kept[:-3] == [row for row in whole if row[1] not in (4, flipped % (4 * block) // block)]
    assert [row[:3] for row in kept[-3:]] == [("risk", 9, visit) for visit in range(3)]


@given(st.lists(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 300), st.floats(-9, 9)), max_size=40)))
def test_ragged_lists_hold_what_a_dictionary_does(writes):
    ragged, plain = Ragged(5), {}
    for write in filter(None, writes):
        ragged.put(*map(np.array, zip(*write, strict=True)))
        plain |= {(own, place): value for own, place, value in write}
    lists, places = np.divmod(np.arange(5 * 301), 301)
    expected = [plain.get(key, np.nan) for key in zip(lists.tolist(), places.tolist(), strict=True)]
    np.testing.assert_array_equal(ragged.get(lists, places), expected)


def test_seeds_are_those_of_numpys_philox():
    streams, systems, visits = Streams(3, "p", range(4, 6)), np.array([[0, 9], [5, 5]]), np.array([[0, 7], [1, 2]])
    key = streams.address(Stream.REFERENCE)[:2]

    def seed(row, at):
        counter = np.array([visits[row, at], systems[row, at], streams.replications[row], Stream.REFERENCE], np.uint64)
        return int(np.random.Philox(key=key, counter=counter).random_raw()) >> 1

    expected = [[seed(row, at) for at in (0, 1)] for row in (0, 1)]
    assert streams.seeds(Stream.REFERENCE, systems, visits).tolist() == expected


def shop(staff, rng):
    return {"cost": staff + rng.normal(0, 0.1), "wait": 10 / staff + rng.normal(0, 0.1)}


def test_every_output_is_stored_and_serves_another_objective(tmp_path):
    with pytest.raises(UserError, match="there are the outputs cost, wait: name the one"):
        select_best(shop, [1, 2, 3], 30, policy="equal", output=tmp_path)
    with pytest.raises(UserError, match="Did you mean 'wait'"):
        select_best(shop, [1, 2, 3], 30, policy="equal", output=tmp_path, objective="wiat")
    assert select_best(shop, [1, 2, 3], 30, policy="equal", output=tmp_path, objective="cost").selected == 1
    (path,) = tmp_path.glob("store/*/journal.bin")
    before = path.read_bytes()
    assert select_best(shop, [1, 2, 3], 30, policy="equal", output=tmp_path, objective="wait").selected == 3
    assert path.read_bytes() == before

    runs = rows(tmp_path / "observations.csv")
    assert len(runs) == len(content(Journal(path))) == 30
    for run in runs:
        again = shop(int(run["alternative"]), np.random.default_rng(int(run["seed"])))
        assert again == {"cost": float(run["cost"]), "wait": float(run["wait"])}


def test_an_output_that_goes_missing_is_named():
    with pytest.raises(SimulatorError, match="gave the outputs cost, and earlier cost, wait"):
        select_best(lambda x, rng: {"cost": 1, "wait": 2} if x else {"cost": 1}, [1, 0], 30, objective="wait")


def test_named_outputs_by_hand(tmp_path):
    study = Study(["a", "b"], objective="wait")
    for wrong in (1.0, {"cost": 1}):
        with pytest.raises(UserError, match="unknown output 'wait'"):
            study.tell("a", wrong)
    study.tell("a", {"cost": 1, "wait": 5})
    study.tell("b", {"cost": 2, "wait": 3})
    study.save(tmp_path / "study.json")
    assert Study.load(tmp_path / "study.json").result() == study.result()
    assert (study.result().selected, study.result().observations) == ("b", 2)


def test_an_interrupt_keeps_the_calls_that_had_finished(tmp_path):
    class Model:
        calls, stop_at = [], 12

        def __reduce__(self):
            return str, ("the same model",)

        def __call__(self, alternative, rng):
            if len(self.calls) == self.stop_at:
                raise KeyboardInterrupt
            self.calls.append(alternative + rng.normal())
            return self.calls[-1]

    with pytest.raises(KeyboardInterrupt):
        select_best(Model(), range(4), 40, output=tmp_path, check_leaks=False)
    assert [row[-1] for row in content(Journal(next(tmp_path.glob("store/*/journal.bin"))))] == Model.calls
