import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from simulators.generator import bits, state_at
from simulators.streams import StepDraws, Stream, Streams
from simulators.variates import alias_tables, category, erlang, exponential, normal

ADDRESS = Streams(1, "test", range(1)).address(Stream.DATA)


@given(st.integers(0, 2**40), st.integers(0, 10**6), st.integers(1, 10**9))
def test_philox_matches_numpy(replication, system, visit):
    address = Streams(3, "p", range(replication, replication + 1)).address(Stream.TRUTH)
    # NumPy advances its counter before the first block.
    counter = np.array([visit - 1, system, replication, Stream.TRUTH], np.uint64)
    expected = np.random.Philox(key=address[:2], counter=counter).random_raw(4)
    assert list(state_at(address, 0, system, visit)) == expected.tolist()


def test_xoshiro_matches_its_reference_outputs():
    state, words = tuple(map(np.uint64, (1, 2, 3, 4))), []
    for _ in range(4):
        state, word = bits(tuple(map(np.uint64, state)))
        words.append(word)
    assert words == [41943041, 58720359, 3588806011781223, 3591011842654386]


@njit
def _variates(address, kind, count):
    state, values = state_at(address, 0, kind, 0), np.empty(count)
    for i in range(count):
        state, values[i] = (
            normal(state) if kind == -1 else exponential(state) if kind == 0 else erlang(state, kind * 1.0)
        )
    return values


@pytest.mark.parametrize(
    ("kind", "law"), [(-1, stats.norm()), (0, stats.expon()), (1, stats.gamma(1)), (7, stats.gamma(7))]
)
def test_variates_follow_their_law_into_the_tails(kind, law):
    tail = np.array([1e-5, 1e-4, 2e-4, 5e-4, 1e-3])
    levels = np.concatenate([[0], tail, np.linspace(0.002, 0.998, 499), 1 - tail[::-1], [1]])
    counts, _ = np.histogram(_variates(ADDRESS, kind, 4_000_000), law.ppf(levels))
    assert stats.chisquare(counts, np.diff(levels) * counts.sum()).pvalue > 1e-3


@given(st.lists(st.integers(0, 50), min_size=1, max_size=20).filter(sum))
def test_alias_tables_hold_the_weights(weights):
    (keep,), (alias,) = alias_tables(np.array([weights], float))
    chance = np.minimum(keep, 1) + np.bincount(alias, 1 - np.minimum(keep, 1), len(weights))
    np.testing.assert_allclose(chance / len(weights), np.array(weights) / sum(weights), atol=1e-12)


def test_categories_follow_the_weights():
    keep, alias = alias_tables(np.array([[1.0, 0.0, 5.0, 2.0]]))
    states = (tuple(map(np.uint64, state_at(ADDRESS, 0, 0, visit))) for visit in range(4000))
    counts = np.bincount([category(state, keep, alias, 0)[1] for state in states])
    assert counts[1] == 0
    assert stats.chisquare(counts[[0, 2, 3]], [500, 2500, 1000]).pvalue > 1e-3


def test_draws_depend_on_their_address_alone():
    batch, alone = (StepDraws(Streams(0, "p", rows), Stream.POLICY) for rows in (range(5), range(3, 4)))
    batch.uniform(9)
    batch.move_to(7)
    alone.move_to(7)
    first = batch.normal(2, 3)
    assert np.array_equal(first[3], alone.normal(2, 3)[0])
    assert len(np.unique([first, batch.normal(2, 3)])) == 60


def test_seeds_problems_and_streams_are_independent():
    sources = [(0, "a", Stream.POLICY), (1, "a", Stream.POLICY), (0, "b", Stream.POLICY), (0, "a", Stream.TRUTH)]
    numbers = [StepDraws(Streams(seed, name, range(10_000)), stream).normal() for seed, name, stream in sources]
    assert np.abs(np.corrcoef(numbers) - np.eye(4)).max() < 4 / 100


def test_the_reused_generator_gives_each_replication_its_own_numbers():
    streams = Streams(0, "p", range(5, 8))
    expected = [streams.generator(Stream.DATA, row, 2).random(3).tolist() for row in range(3)]
    assert [rng.random(3).tolist() for rng in streams.generators(Stream.DATA, 2)] == expected


def test_numbers_for_observations_follow_their_laws_and_depend_on_the_address_alone():
    streams, visits = Streams(0, "", range(2)), np.tile(np.arange(2000), (2, 1))
    systems = visits % 3
    rng = streams.rng(systems, visits)
    uniform, gaussian = np.dstack([rng.uniform(), rng.uniform(1)]), rng.normal()
    assert stats.kstest(uniform.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest(gaussian.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef([*uniform.reshape(-1, 2).T, np.abs(gaussian).ravel()]) - np.eye(3)).max() < 4 / 4000**0.5
    assert np.array_equal(Streams(0, "", range(1, 2)).rng([[1]], [[7]]).uniform(2)[0, 0], uniform[1, 7])
    with pytest.raises(ValueError, match="a row for each replication"):
        streams.rng(systems[0], visits[0])
