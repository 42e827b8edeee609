"""A limit on the work of composing a config, counted as OmegaConf does it.

Interpolations can multiply values, text and each other in more ways than can be foreseen from the text. But whatever
they do, OmegaConf must parse text, follow interpolations and make nodes. Each of those is charged here, in steps of
a microsecond or two. Steps are counted and not timed, so a config is accepted on every machine or on none.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

from omegaconf import AnyNode, Container, Node, OmegaConf, base, grammar_parser
from omegaconf.grammar_visitor import GrammarVisitor

from orchestrator import limits
from orchestrator.config.yaml_limits import bracket_depth, check_yaml_size

STEPS = 800_000
STEPS_PER_NODE = 50
STEPS_PER_INTERPOLATION = 50
STEPS_PER_CHARACTER_PARSED = 10
STEPS_PER_TOKEN = 20
STEPS_PER_PHRASE = 2
STEPS_PER_FILE = 2_000

_steps_left: ContextVar[int | None] = ContextVar("steps_left", default=None)
_lock = threading.RLock()


class TooMuchWork(BaseException):
    """Not an Exception, since OmegaConf catches those, and may go on with a default."""


def spend(steps: int) -> None:
    if (left := _steps_left.get()) is not None:
        _steps_left.set(left - steps)
        if steps > left:
            raise TooMuchWork


def is_used_up() -> bool:
    """OmegaConf's tidying up can fail in turn, and so hide TooMuchWork behind another error."""
    return (_steps_left.get() or 0) < 0


@contextlib.contextmanager
def limited_work() -> Iterator[None]:
    """Raise TooMuchWork within the block once it has used up its steps. Other threads are not charged."""
    hooks: list[tuple[Any, str, Callable[[Any], Any]]] = [
        (Node, "__init__", _charge_calls(STEPS_PER_NODE)),
        # Nested text is read again at each level, by the parser and then by the visitor.
        (vars(grammar_parser)["CommonTokenStream"], "consume", _charge_calls(STEPS_PER_TOKEN)),
        (vars(grammar_parser)["ParserRuleContext"], "getText", _charge_calls(STEPS_PER_PHRASE)),
        (GrammarVisitor, "visitInterpolation", _charge_interpolations),
        (grammar_parser, "InputStream", _charge_parsing),
        (base, "parse", _cache_parsing),
        (OmegaConf, "create", _charge_yaml),
    ]
    with _lock, contextlib.ExitStack() as undo:
        for inheritor, name, wrap in hooks:
            owner = next(each for each in getattr(inheritor, "__mro__", [inheritor]) if name in vars(each))
            undo.callback(setattr, owner, name, vars(owner)[name])
            setattr(owner, name, wrap(getattr(owner, name)))
        undo.callback(_steps_left.reset, _steps_left.set(STEPS))
        yield
        spend(0)


def _charge_calls(steps: int) -> Callable[[Any], Any]:
    def wrap(function: Callable[..., Any]) -> Callable[..., Any]:
        def charged(*args: Any, **kwargs: Any) -> Any:
            spend(steps)
            return function(*args, **kwargs)

        return charged

    return wrap


def _charge_interpolations(visit: Callable[..., Any]) -> Callable[..., Any]:
    def charged(*args: Any) -> Any:
        spend(STEPS_PER_INTERPOLATION)
        result = visit(*args)
        spend(_size(result))  # before it can be copied, or joined into a longer text
        return result

    return charged


def _charge_parsing(read: Callable[[str], Any]) -> Callable[[str], Any]:
    def charged(text: str) -> Any:
        spend(STEPS_PER_CHARACTER_PARSED * len(text))
        if _steps_left.get() is not None and bracket_depth(text) > 2 * limits.CONFIG_DEPTH:
            raise RecursionError  # as the parser would, but only after seconds
        return read(text)

    return charged


def _cache_parsing(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """OmegaConf parses an interpolation at every use, which is most of the cost of a list that repeats one."""
    cached = functools.cache(parse)

    def charged(text: str) -> Any:
        spend(len(text))
        return parse(text) if _steps_left.get() is None else cached(text)

    return charged


def _charge_yaml(create: Callable[..., Any]) -> Any:
    """`oc.create` reads a text as YAML, where aliases can multiply."""

    def charged(*args: Any, **kwargs: Any) -> Any:
        if args and isinstance(args[0], str) and _steps_left.get() is not None:
            spend(STEPS_PER_FILE + STEPS_PER_CHARACTER_PARSED * len(args[0]))
            spend(check_yaml_size(args[0], "oc.create"))
        return create(*args, **kwargs)

    return staticmethod(charged)


def _size(value: Any) -> int:
    """The values and characters in `value`, without resolving anything."""
    if isinstance(value, AnyNode | Container):
        value = value._val if isinstance(value, AnyNode) else value.__dict__["_content"]
    if isinstance(value, dict):
        return 1 + sum(map(_size, value)) + sum(map(_size, value.values()))
    if isinstance(value, list):
        return 1 + sum(map(_size, value))
    if isinstance(value, str) and "${" in value:
        return steps_to_match(value)
    return 1 + len(value) // 32 if isinstance(value, str | bytes) else 1


def steps_to_match(interpolation: str) -> int:
    """OmegaConf matches an interpolation against a pattern that needs much memory for each character."""
    return 1 + len(interpolation) // 4
