"""What a function's code is, and which outside names it uses."""

import __future__

import ast
import dis
import functools
import hashlib
import linecache
import types
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from orchestrator.user.digests import digest

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@functools.lru_cache(maxsize=4096)
def instructions(code: types.CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def nested(code: types.CodeType) -> Iterator[types.CodeType]:
    """This code, and that of the functions and classes that it defines."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from nested(constant)


def globals_read(code: types.CodeType) -> Iterator[tuple[str, list[str]]]:
    """Each global that the code loads, with the attributes that it then takes, as in `config.shop.rent`."""
    steps = instructions(code)
    for at, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
            end = at + 1
            while steps[end].opname in ("LOAD_ATTR", "LOAD_METHOD"):
                end += 1
            yield step.argval, [each.argval for each in steps[at + 1 : end]]


def modules_imported(code: types.CodeType) -> Iterator[str]:
    """Each name that the code imports as it runs, with its leading dots. Some may name members, not modules."""
    steps = instructions(code)
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            yield (module := "." * steps[at - 2].argval + step.argval)
            yield from (f"{module}{'.' if step.argval else ''}{name}" for name in steps[at - 1].argval or ())


def bytecode_digest(code: types.CodeType) -> str:
    """A digest that ignores the file, line numbers, comments and docstring, but changes with Python's version."""

    def spelled(argument: object) -> str:
        if isinstance(argument, types.CodeType):
            return bytecode_digest(argument)
        return repr(sorted(map(repr, argument)) if isinstance(argument, frozenset) else argument)

    steps = [
        (step.opname, spelled(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval))
        for step in instructions(code)
    ]
    signature = (code.co_argcount, code.co_kwonlyargcount, code.co_varnames)
    return hashlib.sha256(repr((signature, steps, code.co_exceptiontable)).encode()).hexdigest()


@functools.lru_cache(maxsize=4096)
def code_digest(code: types.CodeType) -> str:
    """A digest of the function's source, which is the same in every version of Python.

    The file may have been edited since it was loaded. So source counts only if it compiles to this very bytecode, and
    otherwise the bytecode stands for itself.
    """
    running = bytecode_digest(code)
    found = next((node for candidate, node in _namesakes(code) if node and bytecode_digest(candidate) == running), None)
    if found is None:
        return running
    # Defaults and decorators are left out, since their values are hashed as they are now.
    parameters = [(name, _spelled(value)) for name, value in ast.iter_fields(found.args) if "defaults" not in name]
    return digest(parameters, _spelled(found.body))


def definition_of(code: types.CodeType) -> Definition | None:
    """Its source, if that can be read. A function of that name on that line is taken for it, even if edited since."""
    running = bytecode_digest(code)
    namesakes = sorted(_namesakes(code), key=lambda pair: pair[0].co_firstlineno != code.co_firstlineno)
    for candidate, node in namesakes:
        is_on_its_line = candidate.co_firstlineno == code.co_firstlineno and code.co_name != "<lambda>"
        if is_on_its_line or bytecode_digest(candidate) == running:
            return node
    return None


def _namesakes(code: types.CodeType) -> list[tuple[types.CodeType, Definition | None]]:
    """The functions of this one's name in its file, as that is now."""
    try:
        path = Path(code.co_filename)
        source = path.read_bytes() if path.is_file() else "".join(linecache.getlines(code.co_filename))
        return _compiled(source, code.co_flags & __future__.annotations.compiler_flag).get(code.co_name, [])
    except (OSError, SyntaxError, ValueError):
        return []


@functools.lru_cache(maxsize=32)
def _compiled(source: bytes | str, flags: int) -> dict[str, list[tuple[types.CodeType, Definition | None]]]:
    """By name, the code of each function in `source`, with its definition."""
    tree, by_line, by_name = ast.parse(source), defaultdict(list), defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, Definition):
            by_line[min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))].append(node)
    # A notebook compiles each statement by itself, which gives slightly different bytecode.
    for body in (tree.body, *([statement] for statement in tree.body)):
        module = compile(ast.Module(body, []), "", "exec", flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        for code in nested(module):
            nodes = [node for node in by_line[code.co_firstlineno] if _defines(node, code)]
            by_name[code.co_name].append((code, nodes[-1] if nodes else None))
    return by_name


def _defines(node: Definition, code: types.CodeType) -> bool:
    """Lambdas can share a line, so each is known by where its instructions come from."""
    if not isinstance(node, ast.Lambda):
        return node.name == code.co_name
    start, end = (node.body.lineno, node.body.col_offset), (node.body.end_lineno, node.body.end_col_offset)
    places = [(line, column) for line, _, column, last in code.co_positions() if last]
    return code.co_name == "<lambda>" and bool(places) and all(start <= place <= end for place in places)  # type: ignore[operator]


def _spelled(node: object) -> object:
    """A syntax tree without docstrings, annotations, or the empty fields that later versions of Python add."""
    if isinstance(node, list):
        return [_spelled(each) for each in node if not _says_nothing(each, node)]
    if isinstance(node, ast.Constant) or not isinstance(node, ast.AST):
        return repr(getattr(node, "value", node))
    if isinstance(node, ast.arg):
        return node.arg
    fields = [(name, _spelled(value)) for name, value in ast.iter_fields(node) if value not in (None, [])]
    return type(node).__name__, fields


def _says_nothing(node: object, siblings: list[object]) -> bool:
    """Whether it is a docstring, or an empty piece of an f-string."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    is_empty = isinstance(node, ast.Constant) and node.value == ""
    return is_empty and any(isinstance(each, ast.FormattedValue) for each in siblings)
