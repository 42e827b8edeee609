"""What a function's bytecode does with the names that it takes from outside."""

import dis
import enum
import functools
import hashlib
import types
from collections.abc import Iterator
from dataclasses import dataclass

LOGGING_METHODS = {"append", "appendleft", "extend", "add"}
EDITING_METHODS = {"update", "setdefault", "pop", "popitem", "clear", "insert", "remove", "discard", "fill"}
SCOPES = {"GLOBAL": "global", "NAME": "global", "DEREF": "closure", "CLASSDEREF": "closure", "FAST": "local"}


class Write(enum.Enum):
    TALLY = "counts or logs in it"
    EDIT = "changes it in some other way"


@dataclass(frozen=True)
class Use:
    """Such as `model.STATS["calls"] += 1`: a name, then attributes and constant keys."""

    scope: str
    path: tuple[str, ...]
    write: Write | None = None
    by_method: bool = False  # such as `append`, which writes only if the value is a container


@functools.lru_cache(maxsize=4096)
def _steps(code: types.CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


def code_digest(code: types.CodeType) -> str:
    """Of what it does. Its file, line numbers, comments and docstring are no part of that."""

    def spelled(argument: object) -> str:
        if isinstance(argument, types.CodeType):
            return code_digest(argument)
        return repr(sorted(map(repr, argument)) if isinstance(argument, frozenset) else argument)

    steps = [
        (step.opname, spelled(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval))
        for step in _steps(code)
    ]
    signature = (code.co_argcount, code.co_kwonlyargcount, code.co_varnames)
    return hashlib.sha256(repr((signature, steps, code.co_exceptiontable)).encode()).hexdigest()


def imports(code: types.CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each module that it imports as it runs, with leading dots, and the names that it takes from it."""
    steps = _steps(code)
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            yield "." * steps[at - 2].argval + step.argval, steps[at - 1].argval or ()


def uses(code: types.CodeType) -> Iterator[Use]:
    steps = _steps(code)
    for at, step in enumerate(steps):
        action, _, rest = step.opname.partition("_")
        scope = SCOPES.get(rest.partition("_")[0])
        if scope is None:
            continue
        name = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
        if action == "LOAD" or "_LOAD_" in step.opname:
            yield _use(scope, name, steps, at + 1)
        elif step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and name in code.co_freevars):
            yield Use(scope, (name,), Write.TALLY if steps[at - 1].argrepr == "+=" else Write.EDIT)


def _use(scope: str, name: str, steps: list[dis.Instruction], at: int) -> Use:
    path = [name]
    while True:
        step, following = steps[at], steps[min(at + 1, len(steps) - 1)]
        is_key = step.opname == "LOAD_CONST" and isinstance(step.argval, str)
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            path.append(step.argval)
        elif is_key and following.opname == "BINARY_SUBSCR":
            path.append(step.argval)
            at += 1
        elif step.opname == "STORE_ATTR" or (is_key and following.opname == "STORE_SUBSCR"):
            # Setting an attribute of a local is how objects are made, so that alone marks no state.
            return Use(scope, (*path, step.argval), None if scope == "local" else Write.EDIT)
        elif (step.opname, following.opname) == ("COPY", "LOAD_ATTR"):
            return Use(scope, (*path, following.argval), Write.EDIT)
        elif is_key and (following.opname, following.arg) == ("COPY", 2):
            return Use(scope, (*path, step.argval), Write.EDIT)
        else:
            break
        at += 1
    if len(path) > 1 and path[-1] in LOGGING_METHODS | EDITING_METHODS:
        return Use(scope, tuple(path[:-1]), Write.TALLY if path[-1] in LOGGING_METHODS else Write.EDIT, by_method=True)
    return Use(scope, tuple(path), Write.EDIT if _item_is_set(steps[at : at + 30]) else None)


def _item_is_set(steps: list[dis.Instruction]) -> bool:
    """Whether these steps work out a key, and assign to that item of the value which was loaded before them."""
    above = 0  # values on the stack above that one
    for step in steps:
        if above == 1 and (step.opname == "STORE_SUBSCR" or (step.opname, step.arg) == ("COPY", 2)):
            return True
        if (above, step.opname) == (2, "STORE_SLICE"):
            return True
        above += dis.stack_effect(step.opcode, step.arg, jump=False)
        if above < 1:
            break
    return False
