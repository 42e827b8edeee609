"""Which modules and classes are the user's, and what the user wrote in a class or a function."""

import enum
import functools
import inspect
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orchestrator.user.code.files import is_installed, is_ours

CLASS_BOOKKEEPING = {"_abc_impl", "_value2member_map_"}


@functools.cache
def is_users_file(file: str) -> bool:
    return not is_ours(Path(file)) and not is_installed(Path(file))


def is_users(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of a script, a notebook or a module that is not installed."""
    name = str(namespace.get("__name__"))
    if name == "__main__":
        return True
    if file := namespace.get("__file__"):
        return is_users_file(file)
    if "__path__" in namespace:
        return any(map(is_users_file, namespace["__path__"]))
    return name.partition(".")[0] not in sys.stdlib_module_names


def is_users_module(value: object) -> bool:
    return isinstance(value, types.ModuleType) and is_users(vars(value))


def is_users_class(kind: type) -> bool:
    return kind.__module__ not in sys.modules or is_users_module(sys.modules[kind.__module__])


def piece_label(module: str, name: str) -> str:
    return name if module == "__main__" else f"{module}.{name}"


def is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def cell_content(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def defaults_of(function: types.FunctionType) -> dict[str, Any]:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    positional = zip(reversed(names), reversed(function.__defaults__ or ()), strict=False)
    return dict(positional) | (function.__kwdefaults__ or {})


def class_members(kind: type) -> dict[str, Any]:
    """Its own methods and attributes, without Python's bookkeeping."""
    members = {}
    for name, member in list(vars(kind).items()):
        is_descriptor = isinstance(member, types.MemberDescriptorType | types.GetSetDescriptorType)
        is_method = isinstance(member, types.FunctionType | staticmethod | classmethod)
        if is_method or not (is_dunder(name) or is_descriptor or name in CLASS_BOOKKEEPING):
            members[name] = member
    return members


def declared_fields(kind: type) -> list[Any]:
    """The fields of a dataclass or the like, in order. Their defaults may be nowhere else in the class."""
    if "_fields" in vars(kind) and issubclass(kind, tuple):
        return [kind.__new__.__defaults__]
    fields = vars(kind).get("__dataclass_fields__") or vars(kind).get("__pydantic_fields__") or {}
    parts = ("default", "default_factory", "init", "compare")
    return [(name, *(getattr(field, part, None) for part in parts)) for name, field in fields.items()]


def is_generated(kind: type, name: str, member: object) -> bool:
    """Whether `dataclasses`, `enum` or a library such as `typing` put this member into the user's class."""
    code = getattr(inspect.unwrap(member), "__code__", None) if isinstance(member, types.FunctionType) else None
    if (code and code.co_qualname.startswith("__create_fn__")) or type(member).__name__ == "_tuplegetter":
        return True
    if not name.startswith("_"):
        return False
    if isinstance(function := getattr(member, "__func__", member), types.FunctionType):
        module = str(function.__globals__.get("__name__"))
        is_from_a_template = module in ("collections", "typing") or module.startswith("namedtuple_")
        return is_from_a_template or not (is_users(function.__globals__) or function.__closure__)
    return issubclass(kind, enum.Enum) and name.endswith("_") and name != "_member_map_"
