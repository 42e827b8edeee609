"""What a model does with one of its parameters, as far as its source shows: draw from it, seed with it, or neither."""

import ast
import enum
import itertools
import types
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from orchestrator.user.code import source

DRAWS = {name for name in dir(np.random.Generator) if not name.startswith("_")}
TAKE_EITHER = ("default_rng", "rvs", "sample")  # they go on with a generator's stream, and begin an integer's afresh
TAKE_INTEGERS = ("seed", "manual_seed", "Random", "RandomState", "SeedSequence", "PCG64", "MT19937", "Philox")
SEED_KEYWORDS = ("seed", "random_seed", "random_state", "rng")
REPEATERS = (ast.For, ast.While, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.FunctionDef, ast.Lambda)
MOST_SCOPES = 500


class Use(enum.Enum):
    DRAW = enum.auto()  # as in `it.normal()`
    EITHER = enum.auto()  # as in `default_rng(it)`. One that may be repeated counts twice
    SEED = enum.auto()  # as in `Model(seed=it)`, where a library may take a generator too
    INTEGER_SEED = enum.auto()  # as in `random.seed(it)`
    NUMBER = enum.auto()  # as in `it + 1`
    CONDITION = enum.auto()  # as in `if it:`
    LOST = enum.auto()  # it goes where it cannot be followed, as into a container or a library
    OTHER = enum.auto()


def uses_of(parameter: str, functions: list[types.FunctionType]) -> Counter[Use]:
    """Follow the parameter from the first of the user's `functions` that has it, through the others."""
    codes = [function.__code__ for function in functions]
    for code in codes:
        if parameter in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]:
            if (definition := source.definition_of(code)) is None:
                return _uses_in_bytecode(parameter, code)
            uses = Counter((tracer := _Tracer(codes)).variable(definition, parameter, is_repeated=False))
            if uses.keys() & {Use.LOST, Use.SEED} and tracer.has_other_draws:  # it may well end up there
                uses[Use.EITHER] += 2
            return uses
    return Counter()


def _uses_in_bytecode(parameter: str, code: types.CodeType) -> Counter[Use]:
    """Without source, only a direct draw is seen. SciPy's draws are taken to be repeated."""
    pairs = (pair for own in source.nested(code) for pair in itertools.pairwise(source.instructions(own)))
    uses = Counter({Use.LOST: 1})
    for first, second in pairs:
        loaded = first.argval[-1:] if isinstance(first.argval, tuple) else (first.argval,)
        if first.opname.startswith("LOAD") and loaded == (parameter,) and second.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            uses[Use.DRAW] += second.argval in DRAWS
        uses[Use.EITHER] += 2 * (second.argval == "rvs")
        uses[Use.INTEGER_SEED] += second.opname in ("LOAD_ATTR", "LOAD_METHOD") and second.argval in TAKE_INTEGERS
    return +uses


class _Tracer:
    """Follows a value through assignments and calls. Functions and attributes are known by their names alone."""

    def __init__(self, codes: list[types.CodeType]) -> None:
        self._definitions = defaultdict[str, list[tuple[source.Definition, bool]]](list)  # with whether it is a method
        self._parents: dict[ast.AST, ast.AST] = {}
        self._traced: set[ast.AST] = set()  # the callees that the value was seen to reach
        self._visits = Counter[tuple[object, ...]]()
        for code in codes:
            if (definition := source.definition_of(code)) is not None:
                *_, owner, name = ["<locals>", *code.co_qualname.split(".")]
                for known_as in {name, owner if name == "__init__" else name}:
                    self._definitions[known_as].append((definition, owner != "<locals>"))
                self._parents |= {child: node for node in ast.walk(definition) for child in ast.iter_child_nodes(node)}

    @property
    def has_other_draws(self) -> bool:
        """Whether the code has a place that takes a generator or an integer, which the value was not seen to reach."""
        for node, parent in self._parents.items():
            name = getattr(node, "attr", None) or getattr(node, "id", None)
            if name in TAKE_EITHER and node not in self._traced:
                call = parent if isinstance(parent, ast.Call) and parent.func is node else None
                if name == "rvs" or (call is not None and _has_a_variable_seed(call)):
                    return True
        return False

    def _is_due(self, *key: object) -> bool:
        """A second visit shows that something is repeated. More would add nothing, and recursion would never end."""
        self._visits[key] += 1
        return self._visits[key] <= 2 and len(self._visits) <= MOST_SCOPES

    def variable(self, scope: source.Definition, name: str, is_repeated: bool) -> Iterator[Use]:
        if not self._is_due(scope, name):
            return
        last_line = min(_replacements(scope, name), default=scope.end_lineno or 0)
        for node in ast.walk(scope):
            is_read = isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load)
            if is_read and node.lineno <= last_line:  # type: ignore[attr-defined]
                yield from self._value(node, scope, is_repeated or self._is_in_a_loop(node, scope))

    def _attribute(self, name: str) -> Iterator[Use]:
        if not self._is_due(name):
            return
        for scope in {scope for own in self._definitions.values() for scope, _ in own}:
            for node in ast.walk(scope):
                if isinstance(node, ast.Attribute) and node.attr == name and isinstance(node.ctx, ast.Load):
                    is_repeated = getattr(scope, "name", "") != "__init__" or self._is_in_a_loop(node, scope)
                    yield from self._value(node, scope, is_repeated)

    def _is_in_a_loop(self, node: ast.AST, scope: ast.AST) -> bool:
        while (node := self._parents[node]) is not scope:
            if isinstance(node, REPEATERS):
                return True
        return False

    def _value(self, node: ast.AST, scope: source.Definition, is_repeated: bool) -> Iterator[Use]:
        """What becomes of the value of the expression `node`."""
        match parent := self._parents[node]:
            case ast.Attribute(attr=name):
                yield Use.DRAW if name in DRAWS else Use.OTHER
            case ast.If(test=test) | ast.IfExp(test=test) | ast.While(test=test) if test is node:
                yield Use.CONDITION
            case ast.BoolOp() | ast.IfExp() | ast.UnaryOp(op=ast.Not()):
                yield from self._value(parent, scope, is_repeated)
            case ast.BinOp(left=ast.Constant(value=str())):
                yield Use.OTHER
            case ast.BinOp() | ast.Call(func=ast.Name(id="int" | "float" | "range")):
                yield Use.NUMBER
                yield from (use for use in self._value(parent, scope, is_repeated) if use is not Use.DRAW)
            case ast.Compare(ops=[ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE(), *_]):
                yield Use.NUMBER
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                if name != getattr(node, "id", None) and not _mentions(parent, name):
                    yield from self.variable(scope, name, is_repeated)
            case ast.Assign(targets=[ast.Attribute(attr=name)]) | ast.AnnAssign(target=ast.Attribute(attr=name)):
                yield from self._attribute(name)
                yield Use.LOST
            case ast.Call(args=arguments) if node in arguments:
                yield from self._argument(parent, arguments.index(node), is_repeated)  # type: ignore[arg-type]
            case ast.keyword(arg=str(name)) if isinstance(call := self._parents[parent], ast.Call):
                yield from self._argument(call, name, is_repeated)
            case ast.Compare() | ast.FormattedValue() | ast.Expr():
                yield Use.OTHER
            case _:
                yield Use.LOST

    def _argument(self, call: ast.Call, place: int | str, is_repeated: bool) -> Iterator[Use]:
        callee = name_called(call)
        if callee in TAKE_INTEGERS:
            yield Use.INTEGER_SEED
            return
        own = []
        for definition, is_method in self._definitions.get(callee, ()):
            names = [each.arg for each in (*definition.args.posonlyargs, *definition.args.args)]
            names = names[is_method and names[:1] in (["self"], ["cls"]) :]
            if isinstance(place, int):
                own += [(definition, name) for name in names[place : place + 1]]
            elif place in (*names, *(each.arg for each in definition.args.kwonlyargs)):
                own.append((definition, place))
        for definition, name in own:
            yield from self.variable(definition, name, is_repeated)
        if callee in TAKE_EITHER and not own and (place in SEED_KEYWORDS or callee == "default_rng"):
            self._traced.add(call.func)
            yield from [Use.EITHER] * (1 + is_repeated)
        elif place in SEED_KEYWORDS:
            yield Use.SEED
        elif not own:
            yield Use.LOST


def name_called(call: ast.Call) -> str:
    return str(getattr(call.func, "id", None) or getattr(call.func, "attr", ""))


def _has_a_variable_seed(call: ast.Call) -> bool:
    seeds = [each.value for each in call.keywords if each.arg in (*SEED_KEYWORDS, None)]
    seeds += call.args if name_called(call) == "default_rng" else ()
    return not all(isinstance(each, ast.Constant) for each in seeds)


def _mentions(assignment: ast.AST, name: str) -> bool:
    return any(
        isinstance(each, ast.Name) and each.id == name and isinstance(each.ctx, ast.Load)
        for each in ast.walk(assignment)
    )


def _replacements(scope: ast.AST, name: str) -> Iterator[int]:
    """The lines after which `name` is no longer what was given, as in `seed = default_rng(seed)`."""
    for node in ast.walk(scope):
        match node:
            case ast.Assign(targets=[ast.Name(id=target)], value=ast.Call()) if target == name:
                if _mentions(node, name):
                    yield node.end_lineno or node.lineno
