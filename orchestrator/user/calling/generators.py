"""The random numbers of a call: the generator that it is given, and the global ones that many models draw from."""

import contextlib
import random
import threading
import types
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numba.core.dispatcher import Dispatcher
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.mtrand import get_bit_generator, set_bit_generator

from orchestrator.user.code import source
from orchestrator.user.code.reach import Reached, reachable
from policies.arrays import Ints
from policies.compiled import kernel

Seed = TypeVar("Seed", int, Ints)

MOST_REMEMBERED = 4096
# Names imported from `random` or `numpy.random` hold these, as do SciPy's distributions. A copy would miss the seed.
GLOBAL_GENERATORS = (np.random.mtrand._rand, random.random.__self__)  # type: ignore[attr-defined]

_OURS = np.random.MT19937(0)  # so that the draws do not depend on which kind the caller has installed
_lock = threading.Lock()
_saved_states: list[tuple[Any, Any, Any]] = []  # one for each open `preserved_globals` block


class _Seed(SeedSequence):
    """Caches the state that it gives a generator, since hashing the seed is most of the cost of making one."""

    _words: Any = None

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if (n_words, dtype) != (4, np.uint64):
            return super().generate_state(n_words, dtype)
        if self._words is None:
            self._words = super().generate_state(n_words, dtype)
        return self._words.copy()


class Generators:
    """Makes `numpy.random.default_rng(seed)`, faster when a seed recurs, as it does with common random numbers."""

    def __init__(self) -> None:
        self._seeds: dict[int, SeedSequence] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Generators, ()

    def of(self, seed: int) -> Generator:
        known = self._seeds.get(seed)
        if known is None or known.n_children_spawned:
            if len(self._seeds) >= MOST_REMEMBERED:
                self._seeds.clear()
            known = self._seeds[seed] = _Seed(seed)
        return Generator(PCG64(known))


def seed_globals(seed: int) -> None:
    """Seed `random` and `numpy.random` by different rules, so their draws differ from each other's and from `rng`'s."""
    random.seed(seed)
    np.random.seed((seed ^ seed >> 32) & 0xFFFFFFFF)


def integer_seed(seed: Seed) -> Seed:
    """The 31 bits of a call's seed that any library or program takes."""
    return seed >> 32


def integer_seeds(seed: int, count: int) -> list[int]:
    """One for each seed parameter. They are far apart, since models add small numbers to them."""
    return [(integer_seed(seed) + at * 0x9E3779B1) % 2**31 for at in range(count)]


@kernel
def seed_numba(seed: int) -> None:
    """Compiled code has generators of its own, which only compiled code can seed."""
    np.random.seed(seed & 0xFFFFFFFF)
    random.seed((seed >> 16) & 0xFFFFFFFF)


def may_draw_in_numba(reached: Iterable[Reached]) -> bool:
    """Whether a model reaches Numba itself, or something compiled by it that may use its generators."""
    for _, value in reached:
        if issubclass(type(value), Dispatcher):
            if _names_random(value.py_func):
                return True
        elif _package_of(value) == "numba":
            return True
    return False


def _names_random(function: types.FunctionType) -> bool:
    names = {name for code in source.nested(function.__code__) for name in code.co_names}
    values = [function.__globals__.get(name) for name in names]
    return "random" in names or bool(function.__closure__) or any(map(_is_random, values))


def _is_random(value: object) -> bool:
    return value is random or value is np.random or is_global(getattr(value, "__self__", None))


def _package_of(value: object) -> str:
    if type(value) is types.ModuleType:
        return value.__name__.partition(".")[0]
    return str((value if type(value) is types.FunctionType else type(value)).__module__).partition(".")[0]


def generators_among(reached: Iterable[Reached]) -> list[Reached]:
    """With those that SciPy's distributions and bound methods hold."""
    found: dict[int, Reached] = {}
    for path, value in reached:
        if _package_of(value) == "scipy" and hasattr(value, "rvs"):
            value = getattr(value, "random_state", None)
        elif type(value) in (types.MethodType, types.BuiltinMethodType):
            value = value.__self__
        if issubclass(type(value), Generator | np.random.RandomState | random.Random):
            found.setdefault(id(value), Reached(path, value))
    return [each for each in found.values() if not isinstance(each.value, random.SystemRandom)]


def copies_among(arguments: Iterable[object]) -> list[Reached]:
    """The generators that these arguments hold as data, and of which each call therefore gets a copy."""
    reached = reachable((Reached("", each) for each in arguments), follows_code=False)
    return [each for each in generators_among(reached) if not is_global(each.value)]


def is_global(generator: object) -> bool:
    return any(generator is each for each in GLOBAL_GENERATORS)


def reseed(generators: Iterable[Reached], seed: int | None = None) -> None:
    """Give each a new state, which without a `seed` is a random one."""
    for place, (_, each) in enumerate(generators):
        own = int(np.random.default_rng(None if seed is None else [seed, place]).integers(2**63))
        if isinstance(each, random.Random):
            each.seed(own)
        elif isinstance(each, Generator):
            each.bit_generator.state = type(each.bit_generator)(own).state
        else:
            each.seed(divmod(own, 2**32))


@contextlib.contextmanager
def kept(generators: Iterable[Reached]) -> Iterator[None]:
    """Afterwards they go on as if nothing had been drawn in the block."""
    with contextlib.ExitStack() as stack:
        for _, each in generators:
            if isinstance(each, random.Random):
                stack.callback(each.setstate, each.getstate())
            elif isinstance(each, Generator):
                stack.callback(setattr, each.bit_generator, "state", each.bit_generator.state)
            else:
                stack.callback(each.set_state, each.get_state(legacy=False))
        yield


@contextlib.contextmanager
def preserved_globals() -> Iterator[None]:
    """Restore `random` and `numpy.random` afterwards. Among threads, the last to leave restores the first state."""
    with _lock:
        _saved_states.append((random.getstate(), get_bit_generator(), np.random.get_state(legacy=False)))
        set_bit_generator(_OURS)
    try:
        yield
    finally:
        with _lock:
            python_state, bits, numpy_state = _saved_states.pop()
            random.setstate(python_state)
            set_bit_generator(bits)
            if numpy_state["has_gauss"] or bits is _OURS:  # otherwise its state is unchanged, and setting it is slow
                np.random.set_state(numpy_state)
