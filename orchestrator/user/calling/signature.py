"""Which of a function's parameters gets the alternative, the generator, a seed and the scenario."""

import inspect
import random
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.errors import UserError
from orchestrator.user.calling.uses import Use
from orchestrator.user.code.tracebacks import place_of

ALTERNATIVE, GENERATOR, SCENARIO, SEED = range(4)  # further seeds follow the first
SEED_NAMES = ("seed", "random_seed", "random_state")
RUN_NAME = re.compile(r".*seed.*|(rep|replication|replicate|run|trial|iteration)(_?(n|no|nr|num|number|id))?", re.I)
STREAM_NAME = re.compile(r"(?!.*seed).*(random|stream).*|rs", re.I)  # it may be a generator or the number of one
GENERATOR_NAME = re.compile(r"(.*_)?(p?rng|gen|generator|rand|random|r|rs|stream)", re.I)
SCENARIO_NAMES = ("scenario", "inputs")
SCALAR_HINTS = (int, float, str, bool, "int", "float", "str", "bool")
GENERATOR_KINDS = (np.random.Generator, np.random.RandomState, random.Random)
NOT_AN_INTEGER = r"\bGenerator\b|[Ss]eed|dtype\('O'\)"  # in the error of a library that got a generator for its seed
SEEDING = {Use.EITHER, Use.SEED, Use.INTEGER_SEED}

UsesOf = Callable[[str], Counter[Use]]  # by a parameter's name


@dataclass(frozen=True)
class Binding:
    """How to pass a call's arguments. The integers are indices into (alternative, generator, scenario, *seeds)."""

    positional: tuple[int, ...]
    keywords: tuple[tuple[str, int], ...] = ()
    spread: tuple[str, ...] = ()  # the alternative's parameters, if they are passed by name
    hints: tuple[tuple[str, str], ...] = ()  # for an error that may come from misreading the signature, by its pattern
    is_drawn_from: bool = False  # whether its seed is used as a generator, and so is given one first
    kept_seeds: tuple[str, ...] = ()  # the parameters that seed something, and keep their defaults
    alternative_argument: str | None = None  # the name of the parameter that gets the whole alternative

    @property
    def places(self) -> set[int]:
        return {*self.positional, *(place for _, place in self.keywords)}

    @cached_property
    def seeds(self) -> int:
        """How many parameters get one."""
        return sum(place >= SEED for place in self.places)

    def arguments(self, *given: Any) -> tuple[list[Any], dict[str, Any]]:
        alternative = given[ALTERNATIVE]
        named = {name: alternative[name] for name in self.spread if name in alternative} if self.spread else {}
        for name, place in self.keywords:
            named[name] = given[place]
        return [given[place] for place in self.positional], named

    def hint_for(self, error: BaseException) -> str:
        return "".join(f"\n{hint}" for pattern, hint in self.hints if re.search(pattern, str(error)))


def binding_of(function: Callable[..., Any], takes_scenario: bool, keys: dict[str, bool], uses: UsesOf) -> Binding:
    """`keys` are the alternatives' parameters, each with whether all of them have it."""
    in_order = Binding((ALTERNATIVE, GENERATOR, SCENARIO)[: 2 + takes_scenario])
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions do not always say
        return in_order
    except TypeError:
        raise UserError(f"simulate must be a function, not {function!r}") from None
    binding = _by_name(signature, takes_scenario, keys, uses)
    fitting = [each for each in (binding, in_order) if each and _fits(signature, each, keys)]
    takes_any = any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values())
    if binding in fitting and (binding.places & {GENERATOR, SEED} or not takes_any or in_order not in fitting):
        return binding
    if takes_any and in_order in fitting:
        return in_order
    rest = "rng, scenario" if takes_scenario else "rng"
    by_name = f" or ({', '.join(keys)}, {rest})" if keys else ""
    place = place_of(function, at_its_end=False)
    advice = "" if keys else " To pass several parameters by name, make each alternative a dictionary of them."
    raise UserError(f"simulate must take (alternative, {rest}){by_name}, but takes {signature}.{advice}{place}")


def _fits(signature: inspect.Signature, binding: Binding, keys: dict[str, bool]) -> bool:
    alternative = {name: None for name, in_all in keys.items() if in_all}
    positional, named = binding.arguments(alternative, None, None, *[None] * binding.seeds)
    try:
        signature.bind(*positional, **named)
    except TypeError:
        return False
    return True


def _by_name(signature: inspect.Signature, takes_scenario: bool, keys: dict[str, bool], uses: UsesOf) -> Binding | None:
    parameters = signature.parameters.values()
    free = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    places = {"rng": GENERATOR} if any(each.name == "rng" for each in free) else {}
    if takes_scenario and "scenario" not in keys and any(each.name == "scenario" for each in free[1:]):
        places["scenario"] = SCENARIO
    free = [each for each in free if each.name not in places]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    if len(free) > 1 and free[0].name in SEED_NAMES and free[0].name not in keys and Use.DRAW not in uses(free[1].name):
        free.append(free.pop(0))

    spread, hints, first = [], [], None
    if keys and (_names_parameters(free, keys) if free else takes_any):
        taken = {each.name for each in free}
        spread = [name for name in keys if name in taken or name.casefold() not in LABEL_COLUMNS]
        free = [each for each in free if each.name not in keys]
    elif free:
        first = free.pop(0).name
        places[first] = ALTERNATIVE
        if first in keys:
            hint = f"Its `{first}` is the whole alternative, a dict. For the value alone, write (*, {first}, rng)."
            hints.append(("dict", hint))
    else:
        return None

    places |= _random_places(free, "rng" in places, takes_scenario and "scenario" not in places, uses)
    hints += [_generator_hint(name) for name, place in places.items() if place == GENERATOR and name != "rng"]
    if takes_scenario and "scenario" not in places:
        free = [each for each in free if each.name not in places]
        needed = [each for each in free if each.default is each.empty]
        named = [each for each in free if each.name in SCENARIO_NAMES]
        following = [each for each in free if each.kind is not each.KEYWORD_ONLY]
        if not (candidates := needed or named or following):
            return None
        places[candidates[0].name] = SCENARIO

    is_drawn_from = any(places.get(each.name) == SEED and _is_drawn_from(each, uses) for each in free)
    kept = [each.name for each in free if each.name not in places and type(each.default) is int]
    kept_seeds = tuple(name for name in kept if uses(name).keys() & SEEDING)
    positional = []
    for each in parameters:
        if each.name not in places or each.kind is each.KEYWORD_ONLY:
            break
        positional.append(places.pop(each.name))
    return Binding(
        tuple(positional), tuple(places.items()), tuple(spread), tuple(hints), is_drawn_from, kept_seeds, first
    )


def _names_parameters(free: list[inspect.Parameter], keys: dict[str, bool]) -> bool:
    """Whether the function takes the parameters one by one. One name is no proof: `f(x, rng)` may read `x["x"]`."""
    first = free[0]
    if first.name not in keys and first.default is not first.empty:
        return any(each.name in keys for each in free)
    return first.name in keys and (
        any(each.name in keys for each in free[1:])
        or first.kind is first.KEYWORD_ONLY
        or first.annotation in SCALAR_HINTS
    )


def _random_places(free: list[inspect.Parameter], has_rng: bool, lacks_scenario: bool, uses: UsesOf) -> dict[str, int]:
    """Which of the `free` parameters get the generator or a seed. A model may take neither, and use the global ones."""
    seeds = [each for each in free if _is_seed(each, uses)]
    others = [each for each in free if each not in seeds]
    places = {}
    if not has_rng:
        needed = [each for each in others if each.default is each.empty]
        if lacks_scenario and needed and (seeds or len(others) == 1):
            needed.pop()  # the scenario has no other place
        candidates = [each for each in needed if not _is_a_setting(uses(each.name))]
        candidates += [each for each in others if each.default is not each.empty and _asks_for_a_generator(each, uses)]
        places = {each.name: GENERATOR for each in candidates[:1]}
    # Beside a generator or a plain `seed`, one with a value of its own is there to hold something fixed, like a layout.
    seeds.sort(key=lambda each: each.name not in SEED_NAMES)
    has_plain = bool(seeds) and seeds[0].name in SEED_NAMES
    overridden = [] if has_rng or places else seeds[:1] if has_plain else seeds
    given = [each for each in seeds if each.default is each.empty or each.default is None or each in overridden]
    return places | {each.name: SEED + at for at, each in enumerate(given)}


def _is_seed(parameter: inspect.Parameter, uses: UsesOf) -> bool:
    """By its name, or as the number of a run that the model seeds itself with."""
    if parameter.name in SEED_NAMES:
        return True
    is_named_so = RUN_NAME.fullmatch(parameter.name) or STREAM_NAME.fullmatch(parameter.name)
    return bool(is_named_so and not isinstance(parameter.default, bool) and uses(parameter.name).keys() & SEEDING)


def _is_drawn_from(seed: inspect.Parameter, uses: UsesOf) -> bool:
    """Whether a seed is used as a generator. With an integer, each of several draws would give the same number."""
    if seed.annotation in (int, "int"):
        return False
    if _is_declared_a_generator(seed):
        return True
    own = uses(seed.name)
    is_named_so = seed.name not in SEED_NAMES and STREAM_NAME.fullmatch(seed.name)
    return bool(is_named_so or own[Use.DRAW] or own[Use.EITHER] > 1) and not own.keys() & {Use.INTEGER_SEED, Use.NUMBER}


def _is_declared_a_generator(parameter: inspect.Parameter) -> bool:
    default, annotation = parameter.default, str(parameter.annotation)
    is_generator = isinstance(default, GENERATOR_KINDS) or default is random or default is np.random
    return is_generator or ("Generator" in annotation and not re.search(r"\bint\b", annotation))


def _asks_for_a_generator(parameter: inspect.Parameter, uses: UsesOf) -> bool:
    """Of a parameter that has a default."""
    if _is_declared_a_generator(parameter):
        return True
    if parameter.default is not None:
        return False
    own = uses(parameter.name)
    is_named_so = GENERATOR_NAME.fullmatch(parameter.name) and not _is_a_setting(own)
    return bool(is_named_so or own.keys() & {Use.DRAW, Use.EITHER, Use.SEED})


def _is_a_setting(uses: Counter[Use]) -> bool:
    """Whether it is used as a number or a switch, and never as a generator."""
    return uses.keys() == {Use.CONDITION} or (Use.NUMBER in uses and Use.DRAW not in uses)


def _generator_hint(name: str) -> tuple[str, str]:
    advice = "For an integer, name it `seed`. If it is a setting, give it a default."
    return NOT_AN_INTEGER, f"Its `{name}` is given a NumPy generator. {advice}"
