"""Finding the flags with which a model does something only once, as in `if not ready: load(); ready = True`."""

import dis
import functools
import types
from collections.abc import Iterator

from orchestrator.user.code import source

Variable = tuple[object, str]  # the name before its dot or bracket, if any, and its own
PASSED_OVER = ("TO_BOOL", "UNARY_NOT", "BINARY_SUBSCR")


@functools.lru_cache(maxsize=8)
def guards_of(functions: tuple[types.FunctionType, ...]) -> set[str]:
    """The names that a function tests, and afterwards sets, itself or through a function that it names."""
    codes = [code for function in functions for code in source.nested(function.__code__)]
    set_by: dict[str, set[Variable]] = {}
    for code in codes:
        set_by.setdefault(code.co_name, set()).update(variable for variable, use in _uses(code) if use == "set")
    guards = set()
    for code in codes:
        tested = set()
        for variable, use in _uses(code):
            if use == "test":
                tested.add(variable)
            else:
                guards |= tested & ({variable} if use == "set" else set_by.get(variable[1], set()))
    return {name for _, name in guards}


def _uses(code: types.CodeType) -> Iterator[tuple[Variable, str]]:
    """Each variable that the code names, in order, with "set", "test" or "read"."""
    steps = [step for step in source.instructions(code) if step.opname not in PASSED_OVER]
    for before, step, after in zip(steps, steps[1:], steps[2:], strict=False):
        if isinstance(step.argval, str) and step.opname.startswith(("LOAD", "STORE")):
            variable = _owner(before, step), step.argval
            if step.opname.startswith("STORE") or after.opname == "STORE_SUBSCR":
                yield variable, "set"
            else:
                yield variable, "test" if after.opname.startswith("POP_JUMP") else "read"


def _owner(before: dis.Instruction, step: dis.Instruction) -> object:
    if not step.opname.endswith(("ATTR", "METHOD", "CONST")):
        return None
    return before.argval[-1] if isinstance(before.argval, tuple) and before.argval else before.argval
