"""How format 2 guessed, from bytecode, what a function writes to."""

import dis
import enum
import types
from collections.abc import Iterator
from dataclasses import dataclass

from orchestrator.user.code.source import instructions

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


def uses(code: types.CodeType) -> Iterator[Use]:
    steps = instructions(code)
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
