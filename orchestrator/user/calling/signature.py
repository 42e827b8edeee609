"""Which of a function's parameters gets the alternative, the generator and the scenario."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from orchestrator.data.names import LABEL_COLUMNS
from orchestrator.errors import UserError

ALTERNATIVE, GENERATOR, SCENARIO = range(3)
GENERATOR_NAMES = ("rng", "random_state", "generator", "seed")
SCENARIO_NAMES = ("scenario", "inputs")
SCALAR_HINTS = (int, float, str, bool, "int", "float", "str", "bool")


@dataclass(frozen=True)
class Binding:
    """How to pass a call's arguments. The integers are indices into (alternative, generator, scenario)."""

    positional: tuple[int, ...]
    keywords: tuple[tuple[str, int], ...] = ()
    spread: tuple[str, ...] = ()  # the alternative's parameters, if they are passed by name
    hint: str = ""  # added to an error that may come from misreading the signature

    def arguments(self, *given: Any) -> tuple[list[Any], dict[str, Any]]:
        alternative = given[ALTERNATIVE]
        named = {name: alternative[name] for name in self.spread if name in alternative} if self.spread else {}
        for name, place in self.keywords:
            named[name] = given[place]
        return [given[place] for place in self.positional], named


def binding_of(function: Callable[..., Any], takes_scenario: bool, keys: dict[str, bool]) -> Binding:
    """`keys` are the alternatives' parameters, each with whether all of them have it."""
    in_order = Binding((ALTERNATIVE, GENERATOR, SCENARIO)[: 2 + takes_scenario])
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled functions do not always say
        return in_order
    except TypeError:
        raise UserError(f"simulate must be a function, not {function!r}") from None
    if (binding := _by_name(signature, takes_scenario, keys)) and _fits(signature, binding, keys):
        return binding
    takes_any = any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values())
    if takes_any and _fits(signature, in_order, keys):
        return in_order
    rest = "rng, scenario" if takes_scenario else "rng"
    by_name = f" or ({', '.join(keys)}, {rest})" if keys else ""
    raise UserError(f"simulate must take (alternative, {rest}){by_name}, but takes {signature}")


def _fits(signature: inspect.Signature, binding: Binding, keys: dict[str, bool]) -> bool:
    positional, named = binding.arguments({name: None for name, in_all in keys.items() if in_all}, None, None)
    try:
        signature.bind(*positional, **named)
    except TypeError:
        return False
    return True


def _by_name(signature: inspect.Signature, takes_scenario: bool, keys: dict[str, bool]) -> Binding | None:
    parameters = signature.parameters.values()
    free = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    places = {"rng": GENERATOR} if any(each.name == "rng" for each in free) else {}
    if takes_scenario and "scenario" not in keys and any(each.name == "scenario" for each in free[1:]):
        places["scenario"] = SCENARIO
    free = [each for each in free if each.name not in places]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)

    spread, hint = [], ""
    if keys and (_names_parameters(free, keys) if free else takes_any):
        taken = {each.name for each in free}
        spread = [name for name in keys if name in taken or name.casefold() not in LABEL_COLUMNS]
        free = [each for each in free if each.name not in keys]
    elif free:
        first = free.pop(0).name
        places[first] = ALTERNATIVE
        if first in keys:
            hint = f"Its `{first}` is the whole alternative, a dict. For the value alone, write (*, {first}, rng)."
    else:
        return None

    for place, names in ((GENERATOR, GENERATOR_NAMES), (SCENARIO, SCENARIO_NAMES))[: 1 + takes_scenario]:
        if place not in places.values():
            needed = [each for each in free if each.default is each.empty]
            named = [each for each in free if each.name in names]
            following = [each for each in free if each.kind is not each.KEYWORD_ONLY]
            if not (candidates := needed or named or following):
                return None
            places[candidates[0].name] = place
            free.remove(candidates[0])

    positional = []
    for each in parameters:
        if each.name not in places or each.kind is each.KEYWORD_ONLY:
            break
        positional.append(places.pop(each.name))
    return Binding(tuple(positional), tuple(places.items()), tuple(spread), hint)


def _names_parameters(free: list[inspect.Parameter], keys: dict[str, bool]) -> bool:
    """Whether the function takes the parameters one by one. One name is no proof: `f(x, rng)` may read `x["x"]`."""
    first = free[0]
    return first.name in keys and (
        any(each.name in keys for each in free[1:])
        or first.kind is first.KEYWORD_ONLY
        or first.annotation in SCALAR_HINTS
    )
